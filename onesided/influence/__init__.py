"""The clusters behind a verdict. All of this describes the data, and none of it reaches a p-value."""
