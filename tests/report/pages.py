"""Reading a page's text."""

import html
import re


def text_of(page, start='id="board"', stop="</section>"):
    part = page[page.index(start) :]
    part = re.sub(r"(?s)<svg.*?</svg>|<[^>]+>", " ", part[: part.index(stop)])
    return " ".join(html.unescape(part).split())
