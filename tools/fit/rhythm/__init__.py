"""What the notation learns of rhythm: python -m tools.fit.rhythm prior|bar-lines|singers DATA/fit"""
