"""What a map is made from: a snapshot of the catalogue, a projection and a grid."""
