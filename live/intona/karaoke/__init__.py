"""Songs, exercises, their scoring and the singer's history."""
