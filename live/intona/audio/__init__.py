"""Sound in and out: devices, files, the synthetic singer and the recorder."""
