"""What the tests stand on: a site to deliver in, and private copies of real servers."""
