"""Bids from, and assignments for, conference systems."""

from quantalloc_plugins.formats.conferences.cmt import CmtReader, CmtWriter
from quantalloc_plugins.formats.conferences.easychair import EasyChairReader, EasyChairWriter
from quantalloc_plugins.formats.conferences.hotcrp import HotCrpReader, HotCrpWriter
from quantalloc_plugins.formats.conferences.openreview import OpenReviewReader, OpenReviewWriter

__all__ = [
    "CmtReader",
    "CmtWriter",
    "EasyChairReader",
    "EasyChairWriter",
    "HotCrpReader",
    "HotCrpWriter",
    "OpenReviewReader",
    "OpenReviewWriter",
]
