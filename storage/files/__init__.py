"""Input files and output folders, on a disk or in any fsspec store."""

from storage.files.archives import is_archive, open_zipped, unpack
from storage.files.folder import PARTIAL, UNIQUE, Folder, LocalFolder
from storage.files.listing import File, Listing, Located, first_change, list_files, listed
from storage.files.manifests import IncompleteDownload, check_manifest
from storage.files.remote import open_folder
from storage.files.stores import explained, is_outage, patiently, reason_of
