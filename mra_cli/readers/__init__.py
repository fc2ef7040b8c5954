"""From files to granules. `granules.py` leads a file through the rest, in this order:

containers/   raw arrays and attributes, whatever the format
decoding/     what the stored numbers mean
geolocation/  where the cells lie
hyperslab.py  one time step and level, read in blocks
products/     each producer's quality layers, biases and errors
screening.py  the pixels that pass

`text/` reads tables and GeoJSON, and `rasters.py` a mask or a covariate.
"""
