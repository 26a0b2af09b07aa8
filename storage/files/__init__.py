"""Input files and output folders, on a disk or in any fsspec store."""

from storage.files.folder import UNIQUE, Folder, LocalFolder, open_folder
from storage.files.listing import File, Listing, Located, explained, list_files, listed
