def address_in(digests, link):
    """What an input is computed from, given each instance's digest and attributes."""
    if isinstance(link, dict):
        return [(label, address_in(digests, member)) for label, member in link.items()]
    digest, attributes = digests[link.instance]
    return digest, (*attributes, *link.attributes)
