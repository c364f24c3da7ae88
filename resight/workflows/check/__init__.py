"""Test an estimator's contract, and its statistics where its assumptions hold."""
