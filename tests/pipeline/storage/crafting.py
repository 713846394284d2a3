"""Files with right checksums around any tree, as someone else could make them."""

import json
import struct
import zlib

from hmmlab.pipeline.storage.serialize import Serializer, aligned


def taken_apart(value):
    """A value's tree as plain JSON, and its bytes."""
    encoder = Serializer()
    tree = json.loads(json.dumps(encoder.encode(value)))
    data = bytearray(encoder.size)
    for offset, block in encoder.blocks:
        data[offset : offset + block.nbytes] = block
    return tree, bytes(data)


def craft(file, tree, data=bytes(64)):
    tree = tree if isinstance(tree, bytes) else json.dumps(tree).encode()
    front = 44 + len(b"{}")
    body = tree.ljust(aligned(front + len(tree)) - front, b"\0") + data
    sums = zlib.crc32(b"{}", len(tree)), zlib.crc32(body)
    preamble = struct.pack("<8sIIIQQQ", b"\x89HMMLAB\n", 1, *sums, 2, len(tree), front + len(body))
    file.write_bytes(preamble + b"{}" + body)
    return file


def places(tree):
    """(container, key) of every node."""
    if isinstance(tree, list | dict):
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield tree, key
            yield from places(tree[key])
