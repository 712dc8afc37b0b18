from hashlib import sha256

from tests.imports.test_quik import orders

HEADER = "time,instrument,event,order_id,side,price,quantity\n"
BID = "2026-12-21 10:00:00,BOND,new,B,buy,99.41,400\n"
OFFER = "2026-12-21 10:00:00,BOND,new,S,sell,100.59,300\n"
FILL = "2026-12-21 11:00:00,BOND,fill,B,buy,99.41,50\n"
QUOTE = HEADER + BID + OFFER


def test_order_of_one_file_ends_in_the_next(officer):
    later = HEADER + "2026-12-21 12:00:00,BOND,cancel,B\n"
    assert officer.verdicts(later, QUOTE) == ["failed"]


def test_equal_rows_of_one_file_all_count_and_their_copy_in_another_does_not(officer):
    russian = "Время;Бумага;Событие;Заявка;Операция;Цена;Кол-во\n"
    russian += "21.12.2026 11:00:00;bond;сделка;B;Купля;99,410;50\n" * 2
    result = officer.assess(QUOTE + FILL * 2, russian)
    assert result.json["days"][0]["bought"] == 100
    assert [(each["reason"], each["count"]) for each in result.json["left_out"]] == [("repeat", 2)]


def test_day_between_two_files_is_judged_and_an_empty_file_is_remarked_on(officer):
    result = officer.assess(QUOTE.replace("-21", "-23"), "", QUOTE)
    assert [day["verdict"] for day in result.json["days"]] == ["met", "failed", "met"]
    assert result.json["remarks"][0]["text"] == "the file is empty"


def test_file_that_ends_at_noon_does_not_vouch_for_the_afternoon(officer):
    until_noon = QUOTE + "2026-12-21 12:00:00,,end\n"
    assert officer.verdicts(until_noon, QUOTE.replace("-21", "-22")) == ["failed", "met"]


def test_later_files_start_does_not_void_an_earlier_files_failed_day(officer):
    later = HEADER + "2026-12-22 09:00,BOND,start,,,,5\n" + (BID + OFFER).replace("-21", "-22")
    assert officer.verdicts(HEADER + BID, later) == ["failed", "met"]


def test_two_layouts_may_not_both_have_a_days_orders_but_one_may_declare(officer):
    assert "could count twice" in officer.refusal(QUOTE, orders({}))
    suspended = HEADER + "2026-12-21 09:00:00,,suspend\n"
    assert officer.verdicts(orders({})) == ["failed"] != officer.verdicts(orders({}), suspended)


def test_users_name_for_a_column_must_be_in_some_file(officer):
    files = QUOTE, HEADER.replace("quantity", "Штук") + FILL
    assert officer.days(*files, options=["--column", "quantity=Штук"])[0]["bought"] == 50
    assert "no file has a column 'Px'" in officer.refusal(
        QUOTE, QUOTE, options=["--column", "price=Px"]
    )


def test_file_that_is_no_log_is_named(officer):
    refusal = officer.refusal(QUOTE, officer.save("hello", "notes.txt"))
    assert "notes.txt: found no header with the columns instrument, time, event," in refusal


def test_face_value_changes_from_its_day_on(officer):
    officer.desk('face_value = "1000"', "moex-evening-bonds", "RU000A109L49")
    day = HEADER.strip() + ",liquidity\n" + BID + FILL.strip() + ",passive\n"
    files = [HEADER + "2026-12-22 18:00,BOND,face_value,,,500\n"]
    files += [day.replace("-21", f"-{number}") for number in (21, 22, 23)]
    days = officer.days(*(text.replace("BOND", "RU000A109L49") for text in files))
    assert [float(day["passive_value"]) for day in days] == [49_705, 24_852.5, 24_852.5]


def test_report_names_each_file_and_how_it_was_read(officer, tmp_path):
    files = [officer.save(QUOTE, "<a>.csv"), officer.save(QUOTE + FILL, "b.csv")]
    officer.assess(*files, options=["--report", tmp_path / "report.html"])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"b.csv: SHA-256 {sha256(files[1].read_bytes()).hexdigest()}" in page
    assert "&lt;a&gt;.csv and 1 more like it: an order log; 5 rows" in page
