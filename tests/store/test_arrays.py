import os

import numpy as np
import pytest

from hmmasr.errors import HmmasrError
from hmmasr.store.arrays import read_matrix, read_own_matrices, write_matrix

MATRIX = np.arange(12, dtype=np.float32).reshape(4, 3)


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T, MATRIX[::2].astype(float), MATRIX[:0]])
def test_numpy_reads_ours_and_we_read_numpys(tmp_path, matrix):
    write_matrix(tmp_path / "ours.npy", matrix)
    np.testing.assert_array_equal(np.load(tmp_path / "ours.npy"), matrix.astype(np.float32), strict=True)
    np.save(tmp_path / "theirs.npy", matrix.astype(np.float32))
    for name in ("ours.npy", "theirs.npy"):
        found = read_matrix(tmp_path / name, matrix.shape)
        np.testing.assert_array_equal(found, matrix.astype(np.float32), strict=True)
        assert found.flags.writeable


@pytest.mark.parametrize("other", [MATRIX.T, MATRIX.astype(np.int32), MATRIX[:3], MATRIX * np.nan, MATRIX.astype("O")])
def test_another_array_is_refused(tmp_path, other):
    np.save(tmp_path / "clip.npy", other)
    with pytest.raises(HmmasrError, match=r"clip\.npy is damaged"):
        read_matrix(tmp_path / "clip.npy", MATRIX.shape)


def test_any_cut_or_broken_header_is_refused(tmp_path):
    file = tmp_path / "clip.npy"
    write_matrix(file, MATRIX)
    whole = file.read_bytes()
    cuts = [whole[:length] for length in range(len(whole))]
    broken = [whole[:at] + b"\xff" + whole[at + 1 :] for at in range(10, 70)]
    for data in [*cuts, *broken, whole + b"x", whole.replace(b"(4, 3), }" + b" " * 12, b"(4000000000000, 3), }")]:
        file.write_bytes(data)
        with pytest.raises(HmmasrError, match="damaged"):
            read_matrix(file, MATRIX.shape)


def test_many_files_are_read_at_once_only_if_all_are_as_we_wrote_them(tmp_path):
    first, second = str(tmp_path / "first.npy"), str(tmp_path / "second.npy")
    write_matrix(first, MATRIX)
    write_matrix(second, -MATRIX[:2])
    found = read_own_matrices([first, second], [4, 2], 3)
    if found is None and not hasattr(os, "O_NOFOLLOW"):
        return
    assert [each.tolist() for each in found] == [MATRIX.tolist(), (-MATRIX[:2]).tolist()]
    os.symlink(first, tmp_path / "link.npy")
    write_matrix(tmp_path / "nan.npy", MATRIX * np.nan)
    np.save(tmp_path / "columns.npy", np.asfortranarray(MATRIX))
    for odd in ("link.npy", "nan.npy", "columns.npy", "second.npy", "missing.npy", "."):
        assert read_own_matrices([first, str(tmp_path / odd)], [4, 4], 3) is None
