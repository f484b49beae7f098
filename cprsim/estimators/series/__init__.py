"""Estimators for one series: Frondel, Grabarczyk and Wagner."""
