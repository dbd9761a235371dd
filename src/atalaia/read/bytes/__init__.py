"""From a file, an archive or an e-mail to its bytes and its text."""
