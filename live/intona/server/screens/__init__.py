"""One module for each screen. `NAME.py` has the class `NameScreen`, and `ui/web/screens/NAME.js` draws it."""
