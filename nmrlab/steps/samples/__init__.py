"""What makes one sample comparable with the others of its study. The commands on a set fill in the fields."""
