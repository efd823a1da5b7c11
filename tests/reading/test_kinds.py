"""Each shape and each question in further spellings. " / " ends a row."""

# ruff: noqa: E501

import gzip
import io
import pickle
import re
import sys

import numpy as np
import pandas
import pytest

import ldp_teach as ldp
from ldp_teach import DefaultHistory as Pool
from ldp_teach import RatingHistory, read_history
from ldp_teach.reading import files, workbooks
from ldp_teach.reading.job import Job
from ldp_teach.reading.options import Options
from ldp_teach.reading.plain import read_table
from ldp_teach.reading.reader import read_file
from tests.reading import writers
from tests.reading.asking import after_answering, file, read_knowing


def graded(grades, n, k, years=None):
    return RatingHistory(n, k, years, grades=grades.split(","))


AB = graded("A,BBB", [410, 620], [1, 2])
TWO = Pool([410, 425], [1, 2], [2021, 2022])
PANEL = graded("A,BBB", [[41, 62], [42, 64]], [[0, 1], [1, 2]], [2021, 2022])
READ = [
    ("CUST_ID,SNAP_DT,RTG_CD,DFLT_FLG / 1,31DEC2020,3,N / 2,31DEC2020,4,Y", graded("3,4", [[1, 1]], [[0, 1]], [2020])),
    ("year,obligors,no defaults / 2021,410,1 / 2022,425,2", TWO),
    ("id,rating t,rating t+1 / 1,A,A / 2,BB,D", graded("A,BB", [1, 1], [0, 1])),
    (",2021,2022 / Obligors,410,425 / Defaults,1,2", TWO),
    ("Jahr;2021;2022;Summe / Kunden;410;425;835 / davon ausgefallen;1;2;3", TWO),
    ("Year,FY2021,FY2022 / Issuers,410,425 / Defaults,1,2 / Default rate,0.24%,0.47%", TWO),
    ("year,measure,value / 2021,obligors,410 / 2021,defaults,1 / 2022,obligors,425 / 2022,defaults,2", TWO),
    ("Year,Obligors,Defaults,,Year,Obligors,Defaults / 2021,410,1,,2022,425,2", TWO),
    ("Year,Obligors, / ,Total,Defaulted / 2021,410,1 / 2022,425,2", TWO),
    ("Year,Obligors,,Exposure, / ,Total,Defaulted,Total,Defaulted / 2021,410,1,900,7 / 2022,425,2,950,9", TWO),
    ("Year,Obligors / 2021,410 / 2022,425 /  / Year,Defaults / 2021,1 / 2022,2", TWO),
    ("year,good,bad,total / 2021,409,1,410 / 2022,423,2,425", TWO),
    ("year;obligors;defaults / 2021;4,100E+02;1,000E+00 / 2022;4,250E+02;2,000E+00", TWO),
    ("year,status,n / 2021,performing,409 / 2021,default,1 / 2022,performing,423 / 2022,default,2", TWO),
    ("year,obligors,defaults,comment / 2021,410,1,audited / 2022,425,2,provisional", TWO),
    ("Grade,A,BBB / Obligors,410,620 / Defaults,1,2", AB),
    ("Nr,Rating,Anzahl,Ausfälle / 1,A,410,1 / 2,BBB,620,2", AB),
    ("Bin,Count,Non-event,Event,Event rate / A,410,409,1,0.0024 / BBB,620,618,2,0.0032", AB),
    ("grade,n,k / A,410,1 / o/w banks,9,0 / BBB,620,2 / o/w banks,7,1 / In default,9,", AB),
    ("grade,n,k,PD / A,410,1,0.2% / BBB,620,2,0.3% / X,9,0,100% / Total,1039,3,", AB),
    ("grade,n,k / A,410,1 / BBB,620,2 / D,9,0", AB),
    ("grade,n,k / Whole book,1030,3 / A,410,1 / BBB,620,2", AB),
    (",A,BBB,D,WR / A,400,9,1,- / BBB,5,600,2,13 / D,0,0,4,0", AB),
    ("to \\ from,A,BBB / A,400,5 / BBB,9,613 / Default,1,2", AB),
    ("Rating,Issuers,A,BBB,D / A,410,97.56,2.20,0.24 / BBB,620,1.61,98.06,0.32", AB),
    ("Rating Anfang;Rating Ende;Anzahl / A;A;409 / A;Ausfall;1 / BBB;NR;618 / BBB;Ausfall;2", AB),
    ("rating,n,k / BBB,60,3 / BBB+,10,0 / BBB-,50,3 / BB,9,1", graded("BBB+,BBB-,BB", [10, 50, 9], [0, 3, 1])),
    ("grade,n,k / 1,40,0 / 2,30,1 / 1-2,70,1 / 3,9,1", graded("1,2,3", [40, 30, 9], [0, 1, 1])),
    ("grade,n,k / 1,100,0 / 2,200,0 / 3,300,0", graded("1,2,3", [100, 200, 300], [0, 0, 0])),
    ("grade,n,k / A,90,0 / B,50,1 / C,30,1 / D,20,3", graded("A,B,C,D", [90, 50, 30, 20], [0, 1, 1, 3])),
    ("Klasse;Kunden;Ausfälle / Gut;30;1 / Schwach;9;2 / Sehr gut;50;0", graded("Sehr gut,Gut,Schwach", [50, 30, 9], [0, 1, 2])),
    ("year,Aobligors,Adefaults,BBBobligors,BBBdefaults / 2021,41,0,62,1 / 2022,42,1,64,2", PANEL),
    ("grade,n,k / 2021 / A,41,0 / BBB,62,1 / 2022 / A,42,1 / BBB,64,2", PANEL),
    ("Rating A / year,n,k / 2021,41,0 / 2022,42,1 / Rating BBB / year,n,k / 2021,62,1 / 2022,64,2", PANEL),
    ("2021,,,,2022 / grade,n,k,,grade,n,k / A,41,0,,A,42,1 / BBB,62,1,,BBB,64,2", PANEL),
    (",2021,2022 / Obligors / A,41,42 / BBB,62,64 / Defaults / A,0,1 / BBB,1,2", PANEL),
    ("Issuers,2021,2022,Total / A,41,42,83 / BBB,62,64,126 / Total,103,106,209 /  / Default rate (%),2021,2022 / A,0,2.38 / BBB,1.61,3.13", PANEL),
    ("id,year,default status / 1,2020,1 / 1,2021,1 / 1,2022,0 / 1,2023,1 / 2,2021,0", Pool([1] * 4, [1, 0, 0, 1], range(2020, 2024))),
    ("id;Jahr;Ausfalldatum / 1;2021;30.08.2022 / 1;2022;30.08.2022 / 1;2023;30.08.2022 / 2;2022;31.12.9999", Pool([1, 2], [0, 1], [2021, 2022])),
    ("id,date,default_date / 1,2020-12-31,2021-05-01 / 2,2020-12-31, / 2,2021-12-31,", Pool([2, 1], [1, 0], [2020, 2021])),
    ("id,rating_start,rating_end / 1,A,A / 2,A,D / 3,BBB,NR / 4,D,D", graded("A,BBB", [2, 1], [1, 0])),
    ("id,Rating 2021,Rating 2022,Rating 2023 / 1,AA,AA,D / 2,AA,, / 3,,AA,AA", graded("AA", [[2], [2]], [[0], [1]], [2021, 2022])),
    ("id,date,rating / 1,2020-12-31,AA / 2,2020-12-31,AA / 1,2021-12-31,AA / 1,2022-12-31,D", graded("AA", [[2], [1]], [[0], [1]], [2021, 2022])),
    ("ID,Date,Rating / 1,10-Nov-2020,AA / 1,12-May-2021,D / 1,01-Jun-2021,AA / 1,30-Dec-2021,D", graded("AA", [1], [1], [2021])),
    ("Kreditnehmer;Jahr;Ausfall / Nord AG;2021;nein / Süd AG;2021;ja / Nord AG;2022;nein", Pool([2, 1], [1, 0], [2021, 2022])),
    ("id,year,new default flag / 1,2020,1 / 1,2021,1 / 2,2021,0", Pool([1, 2], [1, 1], [2020, 2021])),
    ("id,year,default / 1,2015,1 / 1,2020,1 / 2,2020,0", Pool([1, 2], [1, 1], [2015, 2020])),
    ("id,year,default / 1,2015,1 / 1,2015,0 / 1,2020,1 / 2,2020,0", Pool([1, 2], [1, 1], [2015, 2020])),
    ("year,grade,n,k / 2021,1,41,0 / 2021,2,62,1 / 2022,01,42,1 / 2022,2.0,64,2", graded("1,2", PANEL.obligors, PANEL.defaults, PANEL.years)),
    ("id,rating,default / 1,Grade 2,0 / 2,Grade2,1 / 3,Grade 1,0", graded("Grade 1,Grade 2", [1, 2], [0, 1])),
    ("id,rating,default / 1,III,1 / 2,I,0 / 3,IV,1 / 4,II,0", graded("I,II,III,IV", [1] * 4, [0, 0, 1, 1])),
    ("id,rating,default / 1,1.5,1 / 2,1.25,0 / 3,1,0", graded("1,1.25,1.5", [1] * 3, [0, 0, 1])),
    (",Ratings,,Loss Given Default,,Amount,,,, / Borrower Number,Year 1,Year 2,Year 1,Year 2,Year 1,Year 2,,1,AA / 1,AA,D,0.4,0.4,0.1,0.1,,2,D / 2,AA,AA,0.5,0.5,0.1,0.1", graded("AA", [2], [1])),
    ("year,n,k / 0,410,1 / 1,425,2", Pool([410, 425], [1, 2], [0, 1])),
    ("year obligors defaults / 2021 410 1 / 2022 425 2", TWO),
    ("Year,Obligors,Defaults,Notes / 2021,410,1,not yet audited / 2022,425,2,", TWO),
    ("Rating,Issuers,A,BBB,D,NR / A,410,0.9,0.0488,0.0024,0.0488 / BBB,620,0.05,0.9,0.0032,0.0468", AB),
    ("zip,year,default / 4711,2020,1 / 4712,2020,0 / 4713,2020,0 / 4711,2020,0", Pool([4], [1], [2020])),
    ("partner,loan id,year,default / 7,1,2021,1 / 7,2,2021,0 / 8,3,2021,0", Pool([2], [1], [2021])),
    ("Obligors,2021,2022 / A,4.1E+01,42 / BBB,62,64 /  / Defaults,2.021E+03,2022 / A,0,1 / BBB,1,2", PANEL),
    ("Row Labels,Obligors,Defaults / 2021,103,1 / A,41,0 / BBB,62,1 / 2022,106,3 / A,42,1 / BBB,64,2 / Grand Total,209,4", PANEL),
    ("Row Labels,Obligors,Defaults / A,83,1 / 2021,41,0 / 2022,42,1 / BBB,126,3 / 2021,62,1 / 2022,64,2", PANEL),
    ("year,grade,n,k / 2021,A,41,0 / 2021,BBB,62,1 / 2021,,103,1 / 2022,A,42,1 / 2022,BBB,64,2 / 2022,,106,3", PANEL),
    ("year,grade,n,k / 2021,A,41,0 / 2021,BBB,62,1 / ,,103,1 / 2022,A,42,1 / 2022,BBB,64,2 / ,,106,3", PANEL),
    ("year,n,k / ,835,3 / 2021,410,1 / 2022,425,2", TWO),
    ("year,n,default rate / 2021,410,0.24% / 2022,425,0.47% / ,835,0.36%", TWO),
    ("Item,2021,2022,2023,2021-2023 / Obligors,41,42,43,126 / Defaults,1,2,0,3", Pool([41, 42, 43], [1, 2, 0], range(2021, 2024))),
    ("year,n,default rate (‰) / 2021,410,2.44 / 2022,425,4.71", TWO),
    ("Jahr;Kunden;Ausfallrate in Basispunkten / 2021;410;24 / 2022;425;47", TWO),
    ("year,n,k,default rate / 2021,410,1,0.3% / 2022,425,2,0.5%", TWO),
    ("Año,Buenos,Malos / 2021,409,1 / 2022,423,2", TWO),
    ("year,no default,default / 2021,409,1 / 2022,423,2", TWO),
    ("grade,n,k / A,410,1 / BBB,620,2 / Memo: watch list,45,1 / Sofferenze,5,0", AB),
    ("Ratingklasse;Anzahl der Schuldner;Davon: Anzahl der Schuldner, die im Jahr ausgefallen sind / A;410;1 / BBB;620;2", AB),
    ("Échelon;Nombre de débiteurs;dont nombre de débiteurs ayant fait défaut au cours de l'année / A;410;1 / BBB;620;2", AB),
    ("Grado;Número de deudores al final del ejercicio anterior;Del cual: número de deudores con impago durante el año / A;410;1 / BBB;620;2", AB),
    ("Rating;Numero di debitori alla fine dell'anno precedente;di cui numero di debitori in stato di default nell'anno / A;410;1 / BBB;620;2", AB),
    ("Rating;Aantal debiteuren aan het einde van het voorgaande jaar;Waarvan aantal debiteuren die in de loop van het jaar in wanbetaling zijn geraakt / A;410;1 / BBB;620;2", AB),
    ("Faixa de rating;Número de devedores no final do ano anterior;Dos quais, número de devedores em situação de incumprimento durante o ano / A;410;1 / BBB;620;2", AB),
    ("grade,n,k / A+,12,0 / A,33,0 / A-,21,0 / BBB,40,1", graded("A+,A,A-,BBB", [12, 33, 21, 40], [0, 0, 0, 1])),
    ("grade,n,k / Strong,60,0 / Good,40,0 / Satisfactory,15,0 / Weak,5,0", graded("Strong,Good,Satisfactory,Weak", [60, 40, 15, 5], [0] * 4)),
    ("id,year,status / 1,2021,Performing / 2,2021,Default / 2,2022,Default / 1,2022,Performing", Pool([2, 1], [1, 0], [2021, 2022])),
    ("borrower,Zustand,amount / a,lebend,500 / b,ausgefallen,700 / c,lebend,900", Pool([3], [1])),
    ("loan,rate,state of loan / a,4.5,Performing / b,5.5,Defaulted / c,4.1,Performing", Pool([3], [1])),
    ("year,n,k,default rate / 2021,410,1,n/a / 2022,425,2,n/a", TWO),
    ("2022,2021,Obligors / 42,41,A / 64,62,BBB /  / 2022,2021,Defaults / 1,0,A / 2,1,BBB", PANEL),
    ("id,status start,status end / 1,Performing,Performing / 2,Performing,Default / 3,Default,Default", graded("Performing", [2], [1])),
    ("rating,status,n / A,Performing,410 / BBB,Performing,618 / BBB,Default,2", graded("A,BBB", [410, 620], [0, 2])),
    ("name,default / Nord Bank Holding AG,x / West Bank Holding AG, / Source: our books,", Pool([2], [1])),
    ("id,current rating,rating next year / 1,A,A / 2,BB,D", graded("A,BB", [1, 1], [0, 1])),
    ("grade,n,k / 1C,410,1 / 1D,620,2", graded("1C,1D", [410, 620], [1, 2])),
    ("grade,n,k / 1E+00,410,1 / 2.00E+00,620,2", graded("1E+00,2.00E+00", [410, 620], [1, 2])),
    ("id,default date / 1,2021-03-01 / 2, / 3,2021-11-30", Pool([3], [2])),
    ("id,rating start,rating end / 1,A,A / 1,BB,D / 2,A,NR / 2,A,BB", graded("A,BB", [1, 1], [0, 1])),
    ("id,default / 1,x / 2, / 3, /  / 4,X", Pool([4], [2])),
    ("id,year,default / 1,2021, / 2,2021,yes / 3,2021,", Pool([3], [1], [2021])),
    ("id,year,default / 1,2021,-1 / 2,2021,0 / 3,2021,0", Pool([3], [1], [2021])),
    ("id,rating last year,rating this year / 1,A,A / 2,BB,D", graded("A,BB", [1, 1], [0, 1])),
    ("id,rating this year,rating next year / 1,A,A / 2,BB,D", graded("A,BB", [1, 1], [0, 1])),
    ("rating this year,obligors this year,defaults this year / A,410,1 / BBB,620,2", AB),
    ("id,rating,default / 1,BB+ *-,1 / 2,BBB (sf),0 / 3,BB+,0 / 4,A,0", graded("A,BBB (sf),BB+", [1, 1, 2], [0, 0, 1])),
    ("rating,n,k / Baa1 (neg),600,2 / A2,410,1 / Baa1,20,0 / D (sf),3,0", graded("A2,Baa1", [410, 620], [1, 2])),
    ("grade,n,k / A1,90,0 / B1,50,1 / C1,30,1 / D1,20,3", graded("A1,B1,C1,D1", [90, 50, 30, 20], [0, 1, 1, 3])),
    ("grade,n,k / C1,30,0 / D1,20,0 / E1,9,1", graded("C1,D1,E1", [30, 20, 9], [0, 0, 1])),
    ("grade,n,k / 3,90,9 / 2,200,2 / 1,400,0", graded("1,2,3", [400, 200, 90], [0, 2, 9])),
    ("grade,n,k,PD / 1,400,1,0.1% / 2,90,0,1%", graded("1,2", [400, 90], [1, 0])),
    ("grade,n,k,PD / 1,9,0,2% / 2,90,0,0.03% / 3,90,0,0.03%", graded("3,2,1", [90, 90, 9], [0, 0, 0])),
]  # fmt: skip


@pytest.mark.parametrize(("text", "history"), READ)
def test_a_shape_is_read_with_no_question(text, history):
    assert read_history(file(text)) == history


def yearly(header, n, k):
    return header + "".join(
        f" / {2015 + i},{a},{b}" for i, (a, b) in enumerate(zip(n, k, strict=True))
    )


ASKED = [
    ("id,year,no default / 1,2021,1 / 2,2021,1 / 3,2021,0", "mark the survivors", {"default_value": ["0"]}, (1, 3)),
    ("id,rating,rating t-1 / 1,A,A / 2,D,BB / 3,BB,A", "year begins", {"grade": "rating t-1", "end_grade": "rating"}, (1, 3)),
    ("id,Rating_T0,Rating_T_1 / 1,A,A / 2,BB,D / 3,BB,A", "year begins", {"grade": "Rating_T0", "end_grade": "Rating_T_1"}, (1, 3)),
    ("year,borrowers,defaulted loans / 2021,100,4", "may count loans", {"defaults": "defaulted loans"}, (4, 100)),
    ("year,obligors,no default / 2021,100,99", "may count survivors", {"defaults": "no default"}, (99, 100)),
    (yearly("year,n,k", [500] * 5, [1, 3, 4, 8, 9]), "never falls", {"cumulative": True}, (9, 2500)),
    (yearly("year,total,defaults", [54000000, 56000000], [120000, 0]), "money", {"obligors": "total"}, (120000, 110000000)),
    ("Amounts in EUR m / " + yearly("year,total,defaults", [540, 560], [1, 0]), "money", {"obligors": "total"}, (1, 1100)),
    ("5-year default counts / grade,n,k / A,90,1 / B,80,9", "several years", {"cumulative": False}, (10, 170)),
    ("grade,n,k / 1,300,36 / 2,900,45 / 3,1200,12", "rates fall", {"order": ["3", "2", "1"]}, (93, 2400)),
    ("grade,n,k / Prime,413,1 / Fair,277,2 / Core,690,3 / Poor,51,4", "'Core' equals the sum", {"exclude": {"grade": ["Core"]}}, (7, 741)),
    ("grade,n,k / 1,400,0 / 2,300,2 / 9,12,12", "All the obligors", {"default_grade": ["9"]}, (2, 700)),
    ("grade,n,k / A,90,0 / BB,30,0 / D,4,4", "year's end", {"default_grade": ["D"]}, (0, 120)),
    ("grade,horizon,n,k / A,1,90,0 / A,3,90,1 / B,1,80,2 / B,3,80,9", "horizon", {"where": {"horizon": ["1"]}}, (2, 170)),
    ("year,book,n,k / 2020,Old,90,1 / 2021,New,80,0", "segments", {"where": {"book": "Old"}}, (1, 90)),
    ("id,year,weight,default / 1,2020,5,0 / 2,2020,1,1 / 3,2020,5,0", "stands for", {"weight": "weight"}, (1, 11)),
    ("id,year,default,sw / 1,2020,1,1 / 2,2020,0,10 / 3,2020,0,10", "stands for", {"weight": "sw"}, (1, 21)),
    ("year,quarter,n,k / 2020,1,90,1 / 2020,2,90,2", "several dates", {"snapshots": "sum"}, (3, 90)),
    ("period,n,k / 0,90,1 / 1,80,0 / 2,70,1", "numbers its periods", {"periods_per_year": 1}, (2, 240)),
    ("date,n,k / 2021-12-31,90,1 / 2022-12-31,90,0 / 2023-06-30,90,0", "part of a year", {"snapshots": "first"}, (1, 270)),
    ("Item,2021,2022,YTD 2023 / Obligors,410,425,430 / Defaults,1,2,0", "part of a year", {"exclude": {"year": ["YTD 2023"]}}, (3, 835)),
    ("id,date,rating / 1,2020-02-03,1 / 2,2020-04-01,2 / 2,2021-12-30,8", "means default", {"default_grade": ["8"]}, (1, 2)),
    ("id,date,rating / 1,2020-02-03,AA / 2,2020-04-01,AA / 2,2022-03-30,D", "complete", {"until": "2022-12-31"}, (1, 4)),
    ("id,date,rating / 1,01/04/2020,AA / 1,01/12/2021,D", "day first", {"dayfirst": True}, (1, 1)),
    ("ref,year,in default / 71,2020,1 / 72,2020,0 / 73,2020,0 / 71,2021,1 / 72,2021,0", "names the obligors", {"identifier": "ref"}, (1, 4)),
    ("x,year,default / 4711,2020,1 / 4711,2020,0 / 4712,2020,0 / 4713,2020,0", "names the obligors", {"identifier": "x"}, (1, 3)),
    ("entity,year,default / Bank,2020,1 / Bank,2020,0 / Fund,2020,0", "some repeat", {"ignore": ["entity"]}, (1, 3)),
    ("id,year,default / 1,2020,1 / 1,2021,1 / 2,2021,0", "What does a flag", {"cumulative": False}, (2, 3)),
    ("id,year,default / 1,2020,2 / 2,2020,1 / 3,2020,1", "Which values", {"default_value": ["2"]}, (1, 3)),
    ("id,year,rating,default / 1,2020,AA,0 / 1,2021,D,0 / 1,2022,D,0 / 2,2020,AA,1", "move into", {"cohort_date": "01-01"}, (1, 1)),
    ("Period,Rating,Obs,A,BB,D / 2020,A,200,0.9,0.09,0.01 / 2020,BB,50,0.1,0.8,0.1 / 2021,A,100,0.9,0.09,0.01 / 2021,BB,50,0.1,0.8,0.1 / TTC,A,300,0.9,0.09,0.01", "no year or date", {"exclude": {"Period": ["TTC"]}}, (13, 400)),
    ("age,Cible / 31,1 / 42,2 / 53,1", "Which values", {"default_value": ["2"]}, (1, 3)),
    ("first rating,second CRR,default / A,1,0 / BB,2,1 / BB,1,0", "holds the grades", {"grade": "second CRR"}, (1, 3)),
    ("grade,n,k / A,410,1 / BBB,620,2 / Stage 3,7,0", "may mean default", {"default_grade": ["Stage 3"]}, (3, 1030)),
    ("year,n,k,default rate / 2021,1000,9,0.3% / 2022,1000,12,0.4%", "far from", {"rate": "default rate"}, (7, 2000)),
    ("year,obligors,default rate / 2008,1000,0.1", "no unit", {"rate_unit": "percent"}, (1, 1000)),
    ("year,obligors,defaults / 2021,41,1 / Note: obligors in thousands", "thousands", {"obligors": "obligors"}, (1, 41)),
    ("year,n,k / 2021,410,1 / Note: defaults are cumulative", "cumulative", {"cumulative": False}, (1, 410)),
    ("year,unit,total,defaults / 2021,EUR m,410,1", "money", {"obligors": "total"}, (1, 410)),
    ("year,type,n,k / 2021,Actual,410,1 / 2022,Forecast,425,2", "segments", {"where": {"type": "Actual"}}, (1, 410)),
    ("year,n,k,grade,rating / 2008,5,0,1,A", "could each be", {"grade": "rating"}, (0, 5)),
    ("Five-year transition matrix / from,A,BBB,D / A,400,9,1 / BBB,18,600,2", "several years", {"cumulative": False}, (3, 1030)),
    ("from,size0,A,BBB,D / A,200,90,9,1 / BBB,50,10,86,4", "no known grade", {"obligors": "size0"}, (4, 250)),
    ("from,A,BBB,D,Merged / A,400,9,1,7 / BBB,18,600,2,0", "no known grade", {"withdrawn_grade": ["Merged"]}, (3, 1037)),
    ("grade,n,k / A,400,0 / B,300,1 / D1,10,0 / DEF,5,0", "may mean default", {"default_grade": ["D1"]}, (1, 700)),
    ("grade,n,k / A,400,0 / B,300,1 / D1,10,3 / DEF,5,0", "may mean default", {"order": ["A", "B", "D1"]}, (4, 710)),
    ("rating start,rating end / A,A / B,D1 / B,DEF / B,D2 / B,B", "may mean default", {"default_grade": ["D1", "D2"]}, (3, 5)),
    ("grade,n,k / Prime,400,1 / Fair,30,1 / Default 90dpd,4,0", "may mean default", {"default_grade": ["Default 90dpd"]}, (2, 430)),
    ("grade,n,k / A,400,0 / B,300,1 / D,10,3", "mean default", {"default_grade": ["D"]}, (1, 700)),
    ("grade,n,k / A,410,1 / BBB,620,2 / Other,7,0", "not on the scale", {"withdrawn_grade": ["Other"]}, (3, 1030)),
    ("year,obligors,rate / 2021,400,0.25% / 2022,400,0.5%", "No column of defaults", {"rate": "rate"}, (3, 800)),
    ("year,obligors,Rate (%) / 2021,400,1 / 2022,400,2", "No column of defaults", {"rate": "Rate (%)"}, (12, 800)),
    ("grade,n,k / 1,250,1 / 2,300,0 / 3,200,0", "rates fall", {"order": ["3", "2", "1"]}, (1, 750)),
    ("grade,n,k / I,250,2 / II,300,2 / III,200,1", "rates fall", {"order": ["III", "II", "I"]}, (5, 750)),
    ("grade,n,k / Poor,250,1 / Fair,300,0 / Prime,200,0", "rates fall", {"order": ["Prime", "Fair", "Poor"]}, (1, 750)),
    ("grade,n,k / 3,50,0 / 2,300,0 / 1,400,0", "does not settle", {"order": ["3", "2", "1"]}, (0, 750)),
    ("grade,n,k,PD / R1,9,0,2% / R2,90,0,0.03% / R3,90,0,0.03%", "does not settle", {"order": ["R3", "R2", "R1"]}, (0, 189)),
    ("id,year,default / 1,2020,1 / 2,2020,-1 / 3,2020,0", "Which values", {"default_value": ["1"]}, (1, 3)),
    ("id,date,rating,State / 1,2020-02-03,AA,Watch / 2,2020-04-01,AA,Performing / 2,2021-12-30,AA,Default", "says 'Default'", {"ignore": ["State"]}, (0, 2)),
    ("grade,n,k / 1,400,0 / 2,300,1 / 8D,5,0", "may mean default", {"default_grade": ["8D"]}, (1, 700)),
    ("grade,n,k / A,400,0 / B,300,1 / DF,5,0", "may mean default", {"default_grade": ["DF"]}, (1, 700)),
    ("grade,n,k / A,400,0 / B,300,1 / C,50,1 / D,1,1", "mean default", {"order": [*"ABCD"]}, (3, 751)),
    (",2021,2022 / Obligors,400,400 / Rate,0.25%,0.5%", "No column of defaults", {"rate": "Rate"}, (3, 800)),
    ("id,year,model,x / 1,2020,default,0 / 2,2020,default,1", "No column of defaults", {"flag": "x"}, (1, 2)),
    ("id,valid from,valid to,rating,default / 1,2019-03-02,2020-12-20,AA,1 / 2,2019-05-11,2020-12-31,BB,0 / 3,2019-06-01,2020-12-31,AA,0", "default on the day", {"end_date": "valid to"}, (1, 3)),
    ("id,date,rating start,rating end / 1,2020-01-01,A,A / 2,2020-01-01,BB,D / 1,2020-07-01,A,D", "several dates", {"snapshots": "first"}, (1, 2)),
    ("from,obligors,A,BBB,D / A,420,400,9,1 / BBB,620,18,600,2", "size of the pool", {"obligors": "obligors"}, (3, 1040)),
    ("id,year,default date / 1,2020,2020-05-01 / 2,2020,2021-01-01 / 3,2020, / 3,2021,", "do not fall within", {"default_date": "default date"}, (1, 4)),
    ("id,date,rating / 1,2020-06-30,AA / 2,2020-06-30,AA / 1,2021-06-30,AA / 2,2021-06-30,D / 1,2022-06-30,AA", "turn of the year", {"cohort_date": "06-30"}, (1, 3)),
    ("Banks,,,,Funds / year,n,k,,year,n,k / 2021,400,1,,2021,80,0", "'Banks', 'Funds'", {"where": {"block": "Banks"}}, (1, 400)),
]  # fmt: skip


@pytest.mark.parametrize(("text", "cause", "answer", "totals"), ASKED)
def test_a_question_names_its_cause_and_offers_the_answer(text, cause, answer, totals):
    history = after_answering(file(text), answer, cause)
    assert (history.total_defaults, history.obligor_years, history.caveats) == (*totals, ())


def test_a_rate_is_not_offered_as_a_flag_nor_money_as_a_rate():
    with pytest.raises(ldp.AmbiguousFile) as raised:
        read_history(file("year,obligors,3-year default rate / 2018,100,3% / 2019,200,2%"))
    assert [list(choice.options) for choice in raised.value.questions[0].choices] == [["rate"]]
    with pytest.raises(ValueError, match="The columns are"):
        read_history(file("year,obligors,defaults (EUR m) / 2021,100,20 / 2022,50,30"))


@pytest.mark.parametrize("label", ["2023F", "2021-22"])
def test_a_refusal_of_a_stray_year_names_the_option_that_settles_it(label):
    source = file(f"year,obligors,defaults / 2021,410,1 / 2022,425,2 / {label},430,5")
    with pytest.raises(ValueError, match="exclude option"):
        read_history(source)
    assert read_history(source, exclude={"year": label}) == TWO


def test_numbered_states_in_numbered_periods_are_read_after_answers():
    panel = file("ID,Time,State / 1,0,0 / 1,1,0 / 1,2,1 / 2,0,1 / 2,1,2 / 2,2,2")
    facts = {"grade": "State", "periods_per_year": 1, "default_grade": ["2"]}
    assert read_knowing(panel, facts) == graded("0,1", [[1, 1], [1, 0]], [[0, 1], [0, 0]], [0, 1])


def test_all_the_questions_come_at_once():
    with pytest.raises(ldp.AmbiguousFile) as raised:
        read_history(file("when,alive,gone / 2020,90,3 / 2021,80,0"))
    answers = {}
    for question in raised.value.questions:
        answers = question.choices[0].added_to(answers)
    assert answers == {"obligors": "alive", "defaults": "gone", "year": "when"}
    assert pickle.loads(pickle.dumps(raised.value)).questions == raised.value.questions


def test_a_question_whose_answers_agree_is_not_asked():
    assert read_history(file("date,n,k / 01/07/2021,410,1 / 01/07/2022,425,2")) == TWO


def test_a_sheet_like_the_others_is_not_dropped_in_silence():
    rows = [["grade", "n", "k"], ["A", 41, 0], ["BBB", 62, 1]]
    years = read_history(writers.xlsx(dict.fromkeys(["2021", "2022", "Summary"], rows)))
    book = writers.xlsx(dict.fromkeys(["2021", "2022", "Current"], rows))
    assert after_answering(book, {"sheet": ["2021", "2022"]}) == years


def only_question(source):
    with pytest.raises(ldp.AmbiguousFile) as raised:
        read_history(source)
    (question,) = raised.value.questions
    return question


def test_sheets_with_neutral_names_are_first_offered_as_counts_or_as_one_series():
    top = ["grade", 2021, 2022]
    sheets = {"S1": [top, ["A", 41, 42], ["BBB", 62, 64]], "S2": [top, ["A", 0, 1], ["BBB", 1, 0]]}
    first = only_question(writers.xlsx(sheets)).choices[0]
    assert first.options == {"obligors": "S1", "defaults": "S2"}
    top = ["year", "n", "k"]
    book = writers.xlsx({"Sheet1": [top, [2021, 410, 1]], "Sheet2": [top, [2022, 425, 2]]})
    assert read_history(book, **only_question(book).choices[0].options) == TWO


@pytest.mark.parametrize(
    "cells",
    ["defaults / 2021,410,1 / 2022,425,3", "default rate / 2021,410,0.24% / 2022,425,0.71%"],
)
def test_a_cumulative_column_is_asked_about_once(cells):
    source = file(f"year,obligors,cumulative {cells}")
    assert only_question(source).option == "cumulative"
    assert read_history(source, cumulative=True) == TWO


def test_no_note_names_an_option():
    history = read_history(file("id,date,rating / 1,2020-02-03,AA / 1,2021-12-30,NR"))
    assert len(history.notes) > 2
    assert not re.search("option|_", " ".join(history.notes))


def test_hidden_rows_are_asked_about():
    book = writers.xlsx({"S": [["year", "n", "k"], [2021, 410, 1], [2022, 425, 2], [2023, 9, 9]]})
    hidden = writers.rewritten(book, (b'<row r="4"', b'<row r="4" hidden="1"'))
    assert after_answering(hidden, {"hidden_rows": False}) == TWO


def test_a_far_cell_in_a_workbook_is_refused_before_the_sheet_is_loaded():
    far = (b'<c r="C3"', b'<c r="AZ1048576"')
    with pytest.raises(ValueError, match="54,525,952 cells"):
        read_history(writers.rewritten(writers.xlsx({"S": RATES}), far))


def test_a_currency_format_raises_a_question_but_its_padding_does_not():
    sheets = {"S": [["year", "total", "defaults"], [2021, 410, 1], [2022, 425, 2]]}
    for style in ("_-* #,##0 _€_-", "[$-409]0"):
        assert read_history(writers.xlsx(sheets, {"B2": style})) == TWO
    priced = writers.xlsx(sheets, {"B2": "#,##0 [$€-407]"})
    assert after_answering(priced, {"obligors": "total"}, "money") == TWO


@pytest.mark.parametrize(
    ("pds", "k", "worst"),
    [
        ((0.002, 0.01), 9, 0.01),
        ((0.2, 1.5), 9, 0.015),
        ((0.2, 0.9), 9, None),
        ((0.03, 0.2), 0, None),
    ],
)
def test_a_pd_with_no_unit_is_judged_against_the_defaults(pds, k, worst):
    data = file(f"grade,n,k,PD / A,800,0,{pds[0]} / BB,900,{k},{pds[1]}")
    if worst:
        assert read_file(data).pds["BB"] == pytest.approx(worst)
    else:
        stated = after_answering(data, {"pd_unit": "percent"}, read=read_file).pds
        assert stated.to_numpy() == pytest.approx(np.array(pds) / 100)


def test_the_reconciliation_gives_each_row_and_default_its_reason():
    rows = "1,2020,X,1 / 1,2020,X,1 / 1,2021,X,1 / 2,2020,X,0 / 2,2021,X,0 / 3,2020,Y,1 / Total,,,4"
    history = read_history(file("id,year,desk,default status / " + rows), exclude={"desk": "Y"})
    assert history.reconciliation.T.to_dict("list") == {
        "in the file": [7, 4],
        "used": [3, 1],
        "totals or averages": [1, 0],
        "not chosen in column 'desk'": [1, 1],
        "another row of the same obligor and date": [1, 1],
        "in default already when the year began": [1, 1],
    }
    assert history.between().reconciliation is TWO.reconciliation is None


def test_a_default_with_no_reason_is_a_question():
    with pytest.raises(ldp.AmbiguousFile, match=r"marks 3 defaults.*by 1 for no known reason"):
        Job(Options(), rows=9, defaults=3).reconcile(counted=2)


def test_a_named_grade_of_default_adds_to_the_usual_ones():
    rows = " / ".join(
        f"{i},2020-05-0{i},BB / {i},2021-12-2{i},{g}" for i, g in enumerate(["X", "D", "RD"], 1)
    )
    assert read_history(file("id,date,rating / " + rows), default_grade="X").total_defaults == 3


def test_the_empty_grades_of_a_scale_are_kept_and_count_as_concentration():
    scale = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
    history = read_history(file("grade,n,k / A,50,0 / BBB,30,1 / BB,20,1"), order=[*scale, "D"])
    assert history == RatingHistory([0, 0, 50, 30, 20, 0, 0], [0, 0, 0, 1, 1, 0, 0], grades=scale)
    index = ldp.validation.concentration(history.obligors[-1]).index
    assert index == pytest.approx(1 + np.log(0.5**2 + 0.3**2 + 0.2**2) / np.log(7))


def test_a_percent_matrix_with_leavers_needs_no_pool_sizes():
    table = file("From/to;A;BB;D;NR / A;72,0;7,2;0,8;20 / BB;9;72;9;10")
    assert ldp.read_matrix(table).values == pytest.approx(
        np.array([[90, 9, 1], [10, 80, 10]]) / 100
    )
    assert ldp.read_matrix(table, withdrawn="keep").values[0] == pytest.approx([0.92, 0.072, 0.008])


def test_a_percent_matrix_whose_highest_number_is_best_is_asked_about():
    table = file("from,1,2,D / 1,85,10,5 / 2,4,95.9,0.1")
    matrix = after_answering(table, {"order": ["2", "1"]}, "rates fall", read=ldp.read_matrix)
    assert matrix.pd().to_numpy() == pytest.approx([0.001, 0.05])


def test_a_plain_table_keeps_its_grades_as_text():
    table = read_table(file("Scale / Grade;PD;EAD;LGD / 01;0,03%;1.200,5;0,45 / 1.10;5 bp;300;"))
    assert table["Grade"].tolist() == ["01", "1.10"]
    right = [[0.0003, 1200.5, 0.45], [0.0005, 300, np.nan]]
    np.testing.assert_allclose(table[["PD", "EAD", "LGD"]], right)
    assert table.attrs["with_unit"] == ["PD"]


def test_a_forecast_among_years_across_is_no_year():
    with pytest.raises(ValueError, match="'2023 Budget'"):
        read_history(file("Item,2021,2022,Budget 2023 / Obligors,410,425,430 / Defaults,1,2,3"))


@pytest.mark.doubtful
@pytest.mark.parametrize(("start", "withdrawn"), [("01-01", "keep"), ("07-01", "drop")])
def test_cohorts_agree_with_a_count_of_one_obligor_at_a_time(start, withdrawn):
    rng, names = np.random.default_rng(4), ["AA", "BB", "D", "NR"]
    days = pandas.date_range("2015-01-01", "2019-12-31", freq="SMS").strftime("%Y-%m-%d")
    paths = {
        who: [
            (day, rng.choice(names, p=[0.4, 0.3, 0.15, 0.15]))
            for day in np.sort(rng.choice(days, 5, replace=False))
        ]
        for who in range(150)
    }
    rows = [(who, *step) for who, path in paths.items() for step in path]
    frame = pandas.DataFrame(rows, columns=["id", "date", "rating"]).sample(frac=1, random_state=1)
    options = {"cohort_date": start, "since": 2015, "until": "2019-12-31", "withdrawn": withdrawn}
    moves = ldp.read_migrations(frame, **options)
    right = np.zeros_like(moves.counts)
    for t, year in enumerate(moves.years):
        first, last = f"{year}-{start}", f"{year + 1}-{start}"
        for path in paths.values():
            opening = ["NR", *(state for day, state in path if day <= first)][-1]
            seen = [opening, *(state for day, state in path if first < day <= last)]
            if opening in names[:2]:
                right[t, names.index(opening), names.index("D" if "D" in seen else seen[-1])] += 1
    assert moves.years[-1] == (2019 if start == "01-01" else 2018)
    assert moves.counts.tolist() == right.tolist()
    kept = right if withdrawn == "keep" else right[:, :, :3]
    assert read_history(frame, **options).obligors.tolist() == kept.sum(axis=2).tolist()
    assert moves.paths.iloc[0].tolist()[1] == pandas.Timestamp(
        paths[int(moves.paths["obligor"][0])][0][0]
    )
    assert str(moves.until) == "2019-12-31"


RATES = [["Year", "Obligors", "Default rate (%)"], [2021, 1000, 0.001], [2022, 1000, 0.002]]
FROM_RATES = Pool([1000, 1000], [1, 2], [2021, 2022])


@pytest.mark.parametrize(
    ("style", "scale"),
    [
        ("0.0%", 1),
        ("0.0\\%", 100),
        ('0.0"%"', 100),
        ("0.0_%", 100),
        ("[Red]0.0%;-0%", 1),
        ('0" bp"', 1e4),
        ("0\\‰", 1e3),
    ],
)
def test_only_a_true_percent_format_scales_a_cell(style, scale):
    rows = [RATES[0], *([*row[:2], row[2] * scale] for row in RATES[1:])]
    assert read_history(writers.xlsx({"S": rows}, {"C2": style, "C3": style})) == FROM_RATES


def test_percent_cells_in_xls_and_ods():
    assert read_history(writers.xls({"S": RATES}, percent=[2])) == FROM_RATES
    marked = (b'"float" office:value="0.0', b'"percentage" office:value="0.0')
    assert read_history(writers.rewritten(writers.ods({"S": RATES}), marked)) == FROM_RATES


def test_a_large_workbook_gives_the_same_history_either_way(monkeypatch):
    rows = [["id", "year", "default"], *([i, 2020 + i % 2, i % 50 == 0] for i in range(300))]
    data = writers.xlsx({"S": rows})
    slowly = read_history(data)
    monkeypatch.setattr(workbooks, "_MANY_CELLS", 0)
    assert read_history(data) == slowly == Pool([150, 150], [6, 0], [2020, 2021])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "R data file.*write.csv"),
        (gzip.compress(b"RDX3\nX\n"), "R data file"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "SAS file.*PROC EXPORT"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD", "SAS file"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS file.*SAVE TRANSLATE"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "password"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"<stata_dta> cut short", "damaged Stata"),
        (b"<html><table><tr><td>year", "HTML"),
        (b'[{"year": 2021}]', "JSON"),
    ],
    ids=range(10),
)
def test_other_formats_are_refused_by_name(data, message):
    with pytest.raises(ValueError, match=message):
        read_history(data)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=re.escape("ldp-teach[parquet]")):
        read_history(b"PAR1")


def test_a_small_file_that_unpacks_to_too_many_cells_is_refused(monkeypatch):
    repeated = (b"<table:table-row>", b'<table:table-row table:number-rows-repeated="90000000">')
    with pytest.raises(ValueError, match="more than the limit"):
        read_history(writers.rewritten(writers.ods({"S": RATES}), repeated))
    monkeypatch.setattr(files, "MAX_CELLS", 5)
    for data in (writers.parquet(RATES), writers.xls({"S": RATES}), writers.xlsx({"S": RATES})):
        with pytest.raises(ValueError, match="more than the limit"):
            read_history(io.BytesIO(data))


def test_the_command_line_chooses_a_segment(tmp_path, capsys):
    from ldp_teach.cli import main

    (path := tmp_path / "a.csv").write_bytes(
        file("portfolio,year,n,k / Banks,2021,90,1 / Funds,2021,7,2")
    )
    main(
        [
            "report",
            str(path),
            "--where",
            "portfolio=Banks",
            "--rho",
            "0",
            "-o",
            str(tmp_path / "r.html"),
        ]
    )
    assert "The data have only 1 default" in capsys.readouterr().out
