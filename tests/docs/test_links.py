"""Links in the manual lead somewhere, and every page can be reached."""

import re
import unittest

from manual import PAGES


def links(page):
    """Gives the path and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!\w+:)([^)\s]*)", page.prose):
        file, _, anchor = target.partition("#")
        yield (page.path.parent / (file or page.name)).resolve(), anchor


def anchors(page):
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in page.headings]


class Links(unittest.TestCase):
    def test_each_names_a_file_and_a_heading_that_exist(self):
        for page in PAGES.values():
            for path, anchor in links(page):
                with self.subTest(page.name, path=path, anchor=anchor):
                    self.assertTrue(path.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(PAGES[path.name]))

    def test_the_readme_links_to_every_page(self):
        linked = {path.name for path, _ in links(PAGES["README.md"])}
        self.assertEqual(PAGES.keys() - linked, {"README.md"})


if __name__ == "__main__":
    unittest.main()
