"""The one judge: a take is aligned with a piece, each note is measured, and the findings are named.

`judge.review_take` is the way in. All is pure functions but the follower, which also runs live.
"""
