"""AGS4 and AGS3, the exchange formats of ground investigation."""
