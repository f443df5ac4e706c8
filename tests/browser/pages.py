"""Reading a page of results."""


def figures(panel):
    names, values = (panel.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def overflow(page):
    """How far the page can scroll sideways, in pixels."""
    return cut_off(page, "html")


def cut_off(page, selector, side="Width"):
    """The most that any of these elements hides of its content, in pixels."""
    hidden = f"all => all.map(each => each.scroll{side} - each.client{side})"
    return max(page.locator(selector).evaluate_all(hidden))
