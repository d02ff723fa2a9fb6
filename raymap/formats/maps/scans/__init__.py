"""Point clouds of indoor scans."""
