"""The jobs that users ask for, each one public function."""
