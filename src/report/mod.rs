//! What a result becomes: JSON, a page, scripts and a folder of files.
