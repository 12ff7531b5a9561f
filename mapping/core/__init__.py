"""What every model shares: observations, transforms, trends and covariance kernels."""
