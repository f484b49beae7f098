"""Group-mean FM-OLS: Wagner and Reichold."""
