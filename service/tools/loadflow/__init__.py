"""What `sagwatch loadflow` prints and plots."""
