"""Lists the open corpora: who made them, where they come from and what they must contain."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Download:
    """A URL to download: one file, saved as `name`, or a zip or compressed tar archive.

    Of an archive, the members whose paths end in a match of `members` are saved under that match.
    `checksum` is `METHOD:DIGEST`, for an archive that is never repacked.
    """

    url: str
    name: str = ""
    members: str = ""
    checksum: str = ""


@dataclass(frozen=True)
class FileGroup:
    """A group of files that a corpus must have, by which a copy is verified.

    There are `count` files that match `pattern` with one of the `suffixes`.

    `digest` is a SHA-256 of what `compare` names. Samples and text stay the same when a file is
    repacked, converted without loss or given other line ends. `git_blob` is the id that a file has
    in its source repository.
    """

    pattern: str
    suffixes: tuple[str, ...]
    count: int
    compare: Literal["file", "samples", "text", "names", "git_blob"]
    digest: str


@dataclass(frozen=True)
class OpenCorpus:
    """A corpus that may be downloaded, with its licence and the files that it must have."""

    description: str
    license: str
    credit: str
    downloads: tuple[Download, ...]
    groups: tuple[FileGroup, ...]


@dataclass(frozen=True)
class NoiseRecording:
    """An openly licensed recording of background noise."""

    file: str
    credit: str
    url: str
    sha256: str


_RAW = "https://raw.githubusercontent.com"
_BERLIN = f"{_RAW}/thomasrosen/berlin_noise/b3caa8c2d6b5851aac07e8f9096a16ff6a7472b0/audio"
_BLANKET = (
    f"{_RAW}/rafaelmardojai/blanket/8b1c27aedde1d6ad8053ce5ad351a2924bcdb766/data/resources/sounds"
)
_GUI_PROJECT = f"{_RAW}/DrunkenToast/gui-project/52d6f58b32c44ef118428c1ef801785a8981fea4/sounds"
_CMUDICT = f"{_RAW}/cmusphinx/cmudict/0f8072f814306c5ee4fbf992ed853601b12c01f9"
_CHAPTER_FILE = r"\d+/\d+/[\d-]+\.(?:flac|trans\.txt)"

NOISE_RECORDINGS = {
    "cars": NoiseRecording(
        "cars.m4a",
        "Thomas Rosen, CC BY 4.0",
        f"{_BERLIN}/1CDCDA78-CA1D-449C-8294-E7C748BCAE99.m4a",
        "67e5afcd2be66601ee39488bcbc7369a330198c704472d6a6f85340b9a6dbc6b",
    ),
    "city": NoiseRecording(
        "city.ogg",
        "gezortenplotz, edited by Porrumentzio, CC BY",
        f"{_BLANKET}/city.ogg",
        "3e9a574a0d93f75872e0f37304c622e6cb76b28714deb1a50af666293105ae75",
    ),
    "construction": NoiseRecording(
        "construction.ogg",
        "Tomlija, edited by Peter Leconte, CC BY 3.0",
        f"{_GUI_PROJECT}/construction.ogg",
        "4dd6916654152f7fd1aedb96d67e0728a1838244c54f47e478d823d465814a4e",
    ),
    "crowd": NoiseRecording(
        "crowd.wav",
        "Thomas Rosen, CC BY 4.0",
        f"{_BERLIN}/5B6DDD39-911B-4EDB-A227-46887E497740.wav",
        "fbe31edbe9ffbdae4ca0295d451d6ee16bc0d2e4848132140e1759b4c7c37b2c",
    ),
    "restaurant": NoiseRecording(
        "restaurant.ogg",
        "stephan, public domain",
        f"{_BLANKET}/coffee-shop.ogg",
        "397b5d95f06df69ba2989147cf9c37a417b2dc5950c1a16fbe6be6fa372d25ef",
    ),
    "train": NoiseRecording(
        "train.ogg",
        "SDLx, CC BY 3.0",
        f"{_BLANKET}/train.ogg",
        "b749ecf8f04842075c061e2f5572c85b2827d9ecc0670476f3339a9288bb4d71",
    ),
    "tram-stop": NoiseRecording(
        "tram-stop.m4a",
        "Thomas Rosen, CC BY 4.0",
        f"{_BERLIN}/0619B0AD-7F6A-4CAB-BCCB-ABE0D71F43A9.m4a",
        "1b9077485f58856a4c0b877eed8faba9caac79aeafaaa7e8e6e8656025b6f7d2",
    ),
}

CATALOG = {
    "fsdd": OpenCorpus(
        "Free Spoken Digit Dataset: 3,000 digits by 6 speakers, 8 kHz",
        "CC BY-SA 4.0",
        "Zohar Jackson and contributors",
        (
            Download(
                "https://github.com/Jakobovski/free-spoken-digit-dataset"
                "/archive/refs/tags/v1.0.10.zip",
                members=r"recordings/\w+\.wav",
            ),
        ),
        (
            FileGroup(
                "recordings/*",
                (".wav",),
                3000,
                "samples",
                "7c4c46175aeb5ca6b55cf27b8fb4392d7cd7d356cfbd7984bf3689ae0286070f",
            ),
        ),
    ),
    "an4": OpenCorpus(
        "AN4: 1,078 utterances of letters, numbers and commands, 16 kHz, with a lexicon",
        "BSD-style, in its LICENSE file",
        "Carnegie Mellon University",
        (
            Download(
                "https://github.com/cmusphinx/an4"
                "/archive/b567d132f43304e70a2b2eca6077f22255311812.zip",
                members=r"LICENSE|etc/an4\w*\.[a-z]+|wav/\w+/\w+/[\w-]+\.wav",
            ),
        ),
        (
            FileGroup(
                "wav/*/*/*",
                (".wav", ".flac"),
                1078,
                "samples",
                "7c24932893c51e7b6a6fa1bae75600039cad4c157f2b0201da15812d5e04270f",
            ),
            FileGroup(
                "etc/an4*",
                (".dic", ".fileids", ".transcription"),
                5,
                "text",
                "bd75ee41191805b985374941f397c3a5bfafb85958022e455e30ba4c4cd797dd",
            ),
        ),
    ),
    "grid": OpenCorpus(
        "GRID, speaker 1: 1,000 six-word sentences with video of the face",
        "CC BY 4.0",
        "Cooke, Barker, Cunningham and Shao (2006)",
        (
            Download("https://zenodo.org/records/3625687/files/s1.zip", members=r"s1/\w+\.mpg"),
            Download(
                "https://zenodo.org/records/3625687/files/alignments.zip",
                members=r"alignments/s1/\w+\.align",
            ),
        ),
        (
            # The videos may be re-encoded, so only their names are fixed.
            FileGroup(
                "s1/*",
                (".mpg", ".mkv"),
                1000,
                "names",
                "723d50de3ce832e1a0d05095f07b6ecba0af4a9182efc3481dc5b03de130cf0a",
            ),
            FileGroup(
                "alignments/s1/*",
                (".align",),
                1000,
                "text",
                "1495582253a2daf802a61e7b9b7b28570b23cbf9e2d1b7d514b11e004bd31c16",
            ),
        ),
    ),
    "arabic_commands": OpenCorpus(
        "Arabic Speech Commands: 12,000 recordings of 40 words by 30 speakers, 16 kHz",
        "CC BY 4.0",
        "Ghandoura, Hjabo and Al Dakkak (2021)",
        (
            Download(
                "https://github.com/abdulkaderghandoura/arabic-speech-commands-dataset"
                "/archive/72f3438212ff6cf8fbe5ae8068361840646429bd.zip",
                members=r"LICENSE|(?:train|val|test)\.csv|dataset/[\w ]+/\w+\.wav",
            ),
        ),
        (
            FileGroup(
                "dataset/*/*",
                (".wav",),
                12000,
                "samples",
                "6615b45345f231482955a6cd3308a85aada9904c4a503d14bed9ac0cfcc8ac28",
            ),
            FileGroup(
                "[tv]*",
                (".csv",),
                3,
                "text",
                "ccde6f7cafabb9352bab889eca515cafce9e25a2930044de1004e36ad8ab332b",
            ),
        ),
    ),
    "indonesian_digits": OpenCorpus(
        "INDspeech_DIGIT_CDSR: 12,444 strings of Indonesian digits by 214 speakers, 16 kHz",
        "CC BY-NC-SA 4.0, and no public copies",
        "Sakti, Hutagaol, Arman and Nakamura (2004)",
        (
            Download(
                "https://github.com/s-sakti/data_indsp_digit_cdsr"
                "/archive/b2eefc10fc649149cdb634c74e23af26d6a210c8.zip",
                members=r"LICENSE[\w.-]+|lst/\w+\.lst|(?:speech|text)/\w+/\w+\.zip",
            ),
        ),
        (
            FileGroup(
                "speech/train/*",
                (".zip",),
                110,
                "git_blob",
                "a5fd1ff0e297a0f22cabe3356d7b201325441c793c1ba1bc6496a236f5270db4",
            ),
            FileGroup(
                "speech/test?/*",
                (".zip",),
                416,
                "git_blob",
                "c888876b1ba88e6370abd7bdc32b10d1d59bf831e269dbacd8a90c54c9bd1c92",
            ),
            FileGroup(
                "text/*/*",
                (".zip",),
                526,
                "git_blob",
                "429d8d92180a3a8a84a3a7a40a9c5fc74754c0d61fdd47e02a6cdce04bf41110",
            ),
            FileGroup(
                "lst/*",
                (".lst",),
                10,
                "git_blob",
                "40a0b2705eb548e0e29a302a387fb3331dd648873761c7f72b43b4b89955a49c",
            ),
        ),
    ),
    "librispeech": OpenCorpus(
        "LibriSpeech: train-clean-5 and dev-clean, 10.7 hours of read English by 68 speakers",
        "CC BY 4.0",
        "Panayotov, Chen, Povey and Khudanpur (2015)",
        (
            Download(
                "https://www.openslr.org/resources/31/train-clean-5.tar.gz",
                members=rf"LICENSE\.TXT|train-clean-5/{_CHAPTER_FILE}",
                checksum="md5:5df7d4e78065366204ca6845bb08f490",
            ),
            Download(
                "https://www.openslr.org/resources/12/dev-clean.tar.gz",
                members=rf"dev-clean/{_CHAPTER_FILE}",
                checksum="sha256:76f87d090650617fca0cac8f88b9416e0ebf80350acb97b343a85fa903728ab3",
            ),
        ),
        (
            FileGroup(
                "train-clean-5/*/*/*",
                (".flac",),
                1519,
                "names",
                "7160d75b6dffbc6258dae2fd41d532ca32ed2b167815f8b8740829b3fb97383f",
            ),
            FileGroup(
                "dev-clean/*/*/*",
                (".flac",),
                2703,
                "names",
                "8f72d81099758eed8b140a2396757d1771b32d86041447041a38443cd2122dd1",
            ),
        ),
    ),
    "timit_sample": OpenCorpus(
        "NLTK's sample of TIMIT: 160 sentences by 16 speakers, with word and phone times",
        "CC BY-NC-SA",
        "Linguistic Data Consortium (1993)",
        (
            Download(
                f"{_RAW}/nltk/nltk_data/gh-pages/packages/corpora/timit.zip",
                members=r"README|dr\d-\w+/\w+\.(?:wav|wrd|phn|txt)",
            ),
        ),
        (
            FileGroup(
                "dr?-*/*",
                (".wav",),
                160,
                "samples",
                "da3d0e817e0f0429fd05c7dcd5a574418aa472e8aa4b32f12635700d8b869c22",
            ),
            FileGroup(
                "dr?-*/*",
                (".wrd",),
                160,
                "text",
                "ac767cfde75d0b4058d9e8b1a2d11c3e5a6f3a511f5867231a3f983c06c2902a",
            ),
            FileGroup(
                "dr?-*/*",
                (".phn",),
                160,
                "text",
                "c967a4c3003d2aa267fbfa3754f3ee8a61604949e00efec39e8f0d2ec8b3c7c3",
            ),
        ),
    ),
    "cmudict": OpenCorpus(
        "CMUdict: 135,166 pronunciations of English words, with stress marks",
        "BSD-style, in its LICENSE file",
        "Carnegie Mellon University",
        tuple(Download(f"{_CMUDICT}/{name}", name=name) for name in ("cmudict.dict", "LICENSE")),
        (
            FileGroup(
                "cmudict",
                (".dict",),
                1,
                "text",
                "c7e1fb0b1b7c2e1613fbddaf684f6728b1d1afac67755079e9e0ea93bf0d61bd",
            ),
        ),
    ),
    "novels": OpenCorpus(
        "100 English novels of the 19th and early 20th century, 14 million words",
        "No licence is stated, and the texts are old",
        "Computational Stylistics Group",
        (
            Download(
                "https://github.com/computationalstylistics/100_english_novels"
                "/archive/143e601875d70e195f2cc5ebd8b034609271194d.zip",
                members=r"corpus/\w+\.txt",
            ),
        ),
        (
            FileGroup(
                "corpus/*",
                (".txt",),
                100,
                "text",
                "f7b72256862f90f705a3554d59c89d2c36bce3417f42cd5f6483d8575f648479",
            ),
        ),
    ),
    "noise": OpenCorpus(
        "Seven noise recordings: " + ", ".join(NOISE_RECORDINGS),
        "CC BY or public domain",
        "; ".join(f"{name}: {noise.credit}" for name, noise in NOISE_RECORDINGS.items()),
        tuple(Download(noise.url, name=noise.file) for noise in NOISE_RECORDINGS.values()),
        tuple(
            FileGroup(name, (noise.file.removeprefix(name),), 1, "file", noise.sha256)
            for name, noise in NOISE_RECORDINGS.items()
        ),
    ),
}
