"""What every analysis is built on: its input, its commands, its public function, its chapter."""
