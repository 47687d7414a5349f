"""What windows, plots and progress bars are built of."""
