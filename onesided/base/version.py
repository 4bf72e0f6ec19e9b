"""The release number, kept where the build and the reports can both read it."""

VERSION = "0.2.0"
