import io

from holtercloud.validation.confusion_plot import plot_confusion
from holtercloud.validation.ec57 import Confusion


def test_counts_stand_in_their_cells_with_the_share_of_their_row():
    confusion = Confusion()
    confusion.counts[[0, 0, 2, 2, 5], [0, 2, 2, 5, 0]] = [20_000, 1, 3, 1, 7]
    axes = plot_confusion(confusion).axes[0]
    assert {text.get_position(): text.get_text() for text in axes.texts} == {
        (0, 0): "20,000\n>99.9%",
        (2, 0): "1\n<0.1%",
        (2, 2): "3\n75.0%",
        (5, 2): "1\n25.0%",
        (0, 5): "7",
    }


def test_an_empty_matrix_renders():
    file = io.BytesIO()
    plot_confusion(Confusion()).savefig(file, format="png")
    assert file.getvalue().startswith(b"\x89PNG")
