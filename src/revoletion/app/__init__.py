"""`revoletion --app`: a local page that reads and writes scenario files, and runs the command on them."""
