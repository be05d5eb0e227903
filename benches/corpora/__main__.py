"""Makes a corpus in a new folder.

Usage: python3 -m benches.corpora mixed|repetitive FOLDER
"""

import sys
from pathlib import Path

from benches.corpora.contents import mixed, repetitive
from benches.corpora.debian import FILE_SIZE, download_folder


def main() -> None:
    contents, corpus = {"mixed": mixed, "repetitive": repetitive}[sys.argv[1]], Path(sys.argv[2])
    print("corpus: downloading Debian packages to make", corpus, flush=True)
    with download_folder() as downloads:
        files = {name: data[:FILE_SIZE] for name, data in contents(downloads)}
    if short := [name for name, data in files.items() if len(data) < FILE_SIZE // 2]:
        sys.exit(f"corpus: too little data in the packages for {', '.join(short)}")
    corpus.mkdir(parents=True)
    for name, data in files.items():
        (corpus / name).write_bytes(data)


if __name__ == "__main__":
    main()
