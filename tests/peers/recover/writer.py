"""Has ChaN's FatFs carry out the steps on standard input, one JSON array a line, on an image."""
import json
import mmap
import sys

import fatfs

with open(sys.argv[1], "r+b") as image:
    volume = fatfs.Partition(fatfs.RamDisk(mmap.mmap(image.fileno(), 0)))
volume.mount()

for step, *arguments in map(json.loads, sys.stdin):
    if step == "folder":
        volume.mkdir(arguments[0])
    elif step == "remove":
        if fatfs.pyf_unlink(volume.pname + arguments[0].encode()):
            sys.exit(f"cannot remove {arguments[0]}")
    else:
        turns, pairs = arguments
        files = [(volume.open(path, "w"), open(source, "rb").read()) for path, source in pairs]
        for turn in range(turns):
            for file, data in files:
                file.write(data[len(data) * turn // turns : len(data) * (turn + 1) // turns])
        for file, _ in files:
            file.close()

volume.unmount()
