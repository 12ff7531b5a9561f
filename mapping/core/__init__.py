"""What every model shares: observations, transforms, trends, variograms and covariances."""
