import pytest

from hmmasr.errors import HmmasrError, HmmasrWarning
from hmmasr.language.lexicon import match_words, read_lexicon, read_phone_classes
from hmmasr.language.vocabulary import read_vocabulary


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMUdict\nthé  T EY1\nthé(2)  T IY1\nno  N OW1\n",
        "# a comment\n#another one\nthé T EY1 # French\nno N OW1 #1\nthé T IY1\nthé T IY1\n",
        "thé 1.0 T EY1\r\nthé 0.25 T IY1\r\nno 1 N OW1\r\n",
        "thé\t0.99\t0.1\t1.5\t1e-05\tT EY1\nthé\tT IY1\nno\tN\tOW1\n",
        'Word,Pronunciation\nthé,T EY1\n"thé","T IY1"\n,\nno,N OW1\n',
        "My words;\nword;phones\nthé;T EY1\nthe\u0301;T IY1\nno;N OW1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_of_lexicon_reads_alike(write, text, encoding):
    lexicon = read_lexicon(write(text, encoding))
    assert lexicon.pronunciations == {"thé": (("T", "EY1"), ("T", "IY1")), "no": (("N", "OW1"),)}
    assert lexicon.phones == ["EY1", "IY1", "N", "OW1", "T"]


@pytest.mark.parametrize("word", ["#HASH", ";SEMI", ",COMMA", '"QUOTE', "(PAREN", "<sil>", "007", "NA", "नमस्ते"])
def test_odd_words_and_phones_are_kept(write, word):
    lexicon = read_lexicon(write(f"{word} 2 ʃ\neux 2\nchat ʃ a\n"))
    assert lexicon.pronunciations == {word: (("2", "ʃ"),), "eux": (("2",),), "chat": (("ʃ", "a"),)}


def test_a_stray_in_the_probability_column_is_pointed_out(write):
    with pytest.warns(HmmasrWarning, match="line 2: 'b' has no probability, so 'NaN'"):
        read_lexicon(write("a 0.5 A\nb NaN B\nc 0.5 B\n"))


def test_the_an4_lexicon_uses_its_phone_list(corpora):
    words, fillers = (read_lexicon(corpora / "an4" / name) for name in ("an4.dic", "an4.filler"))
    assert sorted(words.phones + fillers.phones) == sorted((corpora / "an4/an4.phone").read_text().split())
    assert list(fillers.pronunciations) == ["<s>", "</s>", "<sil>"]


def test_case_is_matched_only_when_unambiguous():
    matched, missing = match_words(["yes", "US", "Us", "maybe", "maybe"], ["YES", "US", "us"])
    assert (matched, missing) == ({"yes": "YES", "US": "US"}, ["Us", "maybe"])


def test_phone_classes(write):
    classes = read_phone_classes(write("# classes\nnasal: M N\nstop\tP T K\n"))
    assert classes == {"nasal": {"M", "N"}, "stop": {"P", "T", "K"}}


@pytest.mark.parametrize(
    "text",
    [
        "007\nlights on 2.5\nchannel 4\nno 3\n",
        "word\tweight\n007\t1\nlights  on\t2,5\nchannel 4\nno\t300%\n",
        '007,\n"lights on","2.5"\nchannel 4,1\nno,3\n',
        "Title\n\nWeight\tNote\tWord\n\tspy\t007\n2.5\t\tlights on\n1\t\tchannel 4\n3\t\tno\n",
        "word weight\n007 1\nlights on 2.5\nchannel 4\nno 3\n",
        "007;1\nlights on;2,5\nchannel 4;\nno;3\n",
        "# mine\n007\nlights on 2,5\nchannel 4 1\nno 3\n",
    ],
)
def test_every_form_of_vocabulary_reads_alike(write, text):
    weights = read_vocabulary(write(text), known=["Channel 4", "channel"])
    assert weights == {"007": 1, "lights on": 2.5, "channel 4": 1, "no": 3}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_lexicon, "a A\n\nb\n", "line 3: 'b' has no phones"),
        (read_lexicon, "a A\nb B 0.5\n", "line 2: 0.5 is among"),
        (read_lexicon, ";;; nothing\n", "no entries"),
        (read_lexicon, "#nothing\n", "only comments"),
        (read_phone_classes, "a A\nb\n", "line 2: the class 'b' is empty"),
        (read_phone_classes, "a A\na B\n", "line 2: there is already"),
        (read_vocabulary, "yes\nno 0\n", "line 2: the weight '0'"),
        (read_vocabulary, "yes\tnan\n", "line 1: the weight 'nan'"),
        (read_vocabulary, "word,weight\n,3\n", "line 2: the word is missing"),
        (read_vocabulary, "word,weight\n", "no entries"),
        (read_vocabulary, "yes 1e999\n", "line 1: the weight"),
        (read_vocabulary, "yes\t1\t2\n", "line 1: there are 3 columns"),
        (read_vocabulary, "channel 4\nchannel 5\n", "line 2: 'channel' is listed again"),
    ],
)
def test_a_fault_is_named(write, read, text, message):
    with pytest.raises(HmmasrError, match=message):
        read(write(text))


@pytest.mark.filterwarnings("error")
def test_probabilities_and_output_symbols(write):
    lexicon = read_lexicon(
        write(
            "two 1 T UW\ntwo 0,25 T AH\none W AH N\nthree [three] TH R IY\ndog [a woof] 0.5 D AO G\nstart [] sil\n"
            "1,000 TH AW\ncat /K AE T/\n[noise] [SPN]\nburst [SPN] T\nnever 0 N\n"
        )
    )
    assert {word: [" ".join(way) for way in ways] for word, ways in lexicon.pronunciations.items()} == {
        **{"two": ["T UW", "T AH"], "one": ["W AH N"], "three": ["TH R IY"], "dog": ["D AO G"], "start": ["sil"]},
        **{"1,000": ["TH AW"], "cat": ["K AE T"], "[noise]": ["[SPN]"], "burst": ["[SPN] T"], "never": ["N"]},
    }
    assert lexicon.probabilities == {"two": (1, 0.25), "dog": (0.5,), "never": (1e-6,)}
    assert lexicon.outputs == {"dog": "a woof", "start": ""}


@pytest.mark.parametrize(
    ("text", "phones", "message"),
    [
        ("two 1 T UW\none W AH N\n", "T UW", "line 1: the 1 after 'two' is read as a probability"),
        ("two 1 t\nmy m 1\n", "1 t", "line 1: the 1 after 'two' is read as a phone"),
        ("two 12 T UW\none 7 W AH N\n", "12 T UW", "line 1: the 12 after 'two' is read as a phone"),
        ("two -0.7 T UW\none 0.5 W AH N\n", "T UW", "line 1: -0.7 is not a probability"),
        ("a A\nb B\ntwo,T UW\n", "T UW", "line 3: other lines have no ','"),
        ("two\t/tu/\none\twʌn\n", "/tu/", "line 1: /tu/ is read as one phone"),
    ],
)
def test_a_guess_in_a_lexicon_is_told(write, text, phones, message):
    with pytest.warns(HmmasrWarning, match=message):
        lexicon = read_lexicon(write(text))
    assert (lexicon.pronunciations["two"], lexicon.probabilities) == ((tuple(phones.split()),), {})


@pytest.mark.parametrize(
    ("text", "message"), [("dial 4\n", "4 is read as the weight of 'dial'"), ("dial\t4,000\n", "is read as 4")]
)
def test_a_guess_in_a_vocabulary_is_told(write, text, message):
    with pytest.warns(HmmasrWarning, match=message):
        assert read_vocabulary(write(text), known=["dial", "4"]) == {"dial": 4}


def test_whole_numbers_among_silence_probabilities_and_htks_escapes(write):
    lexicon = read_lexicon(write("two 1 0.2 1 1 T UW\n\\'til T IH L\n\"'em\" AH M\n"))
    assert lexicon.pronunciations == {"two": (("T", "UW"),), "'til": (("T", "IH", "L"),), "'em": (("AH", "M"),)}


@pytest.mark.parametrize("text", ['("two" nil (t uw1))', "two @-0.5 [two] T UW"])
def test_the_entries_of_festival_and_julius_are_not_taken_for_phones(write, text):
    with pytest.raises(HmmasrError, match="line 1: this looks like an entry of Festival, or of Julius"):
        read_lexicon(write(text))
