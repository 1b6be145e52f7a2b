"""What every other package needs: errors, limits, messages and time steps."""
