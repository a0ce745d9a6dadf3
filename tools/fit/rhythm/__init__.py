"""What the notation learns of rhythm: python -m tools.fit.rhythm prior|singers DATA/fit"""
