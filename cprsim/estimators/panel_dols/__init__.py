"""Panel DOLS in two and three dimensions: Melo, León and Saboyá."""
