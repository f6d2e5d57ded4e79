from dr_compiler.report.html import to_html
from dr_compiler.report.text import prose, table


def test_a_table_too_wide_for_a_phone_becomes_cards_that_name_their_figures(tmp_path):
    def shown(columns):
        header = ["Month", *(f'Cost "{n}"' for n in range(columns))]
        return to_html(table(header, [["February", *["12,345.00"] * columns]]), tmp_path)

    assert "<table>" in shown(2)
    assert '<table class="snug">' in shown(3)
    assert '<table class="snug wide">' in shown(4) and "widest" in shown(10)
    assert 'data-title="Cost &quot;3&quot;">12,345.00<' in shown(4)


def test_backticks_in_a_users_name_stay_text(tmp_path):
    html = to_html(prose("“a `b`” needs `final`."), tmp_path)
    assert html == "<p>“a `b`” needs <code>final</code>.</p>\n"
