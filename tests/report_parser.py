"""Extract the text and tables of an HTML report."""

import re
from html import unescape
from pathlib import Path

import pandas as pd


def strip_tags(html):
    """Return the text of `html`, without tags or entities."""
    return unescape(re.sub("<[^>]+>", "", html))


class ParsedReport:
    """A report saved as HTML, with its markup, visible text and summary paragraph."""

    def __init__(self, report, name="report.html"):
        report.save(name)
        self.html = Path(name).read_text("utf-8")
        self.text = strip_tags(re.sub("<script.*", "", self.html.partition("<body>")[2], flags=re.DOTALL))
        self.summary = strip_tags(re.search('<p class="answer">(.*?)</p>', self.html)[1])

    def find_table(self, column_name):
        """Return the first table with the column `column_name`, as a DataFrame of strings."""
        for table in re.findall("<table>.*?</table>", self.html, re.DOTALL):
            rows = [re.findall("<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:]]
            header, *body = [list(map(strip_tags, row)) for row in rows]
            if column_name in header:
                return pd.DataFrame(body, columns=header)
        raise KeyError(column_name)
