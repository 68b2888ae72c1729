"""What Doorstep tells a user in their own inbox."""

from harness.site import message, parse


def sized(kilobytes):
    return message(body=("x" * 99 + "\n") * 10 * kilobytes)


def notices(site):
    """The text of each, on one line."""
    return sorted(" ".join(mail.get_content().split()) for mail in map(parse, site.stored())
                  if mail["Auto-Submitted"] == "auto-generated")


def test_the_warning_names_the_sites_level(site):
    site.configure(quota_warning="15%")
    site.user("joe", mailQuota="100K")
    site.deliver(sized(20))
    (text,) = notices(site)
    assert "more than 15% full" in text


def test_each_level_has_its_warning(site):
    site.configure(quota_warning="95%, 80%")
    site.user("joe", mailQuota="100K")
    assert ["quota=warned" in site.deliver(sized(size)) for size in (70, 12, 2, 12, 1)] == [
        False, True, False, True, False]
    assert ["80%" in text for text in notices(site)] == [True, False] and "95%" in notices(site)[1]


def test_a_message_that_crosses_two_levels_brings_the_higher_warning(site):
    site.configure(quota_warning="80%, 95%")
    site.user("joe", mailQuota="100K")
    site.deliver(sized(98))
    (text,) = notices(site)
    assert "95%" in text
