"""Test statistics: one file for each test or group of tests that share their work."""
