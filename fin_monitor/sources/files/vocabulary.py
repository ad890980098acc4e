"""The words of column headers, by what they mean. Case, accents, spaces and punctuation do not count."""

WORDS = {
    "date": """date dates datetime timestamp dt ds asof asofdate tradedate tradingday pricedate caldt
        dlycaldt mthcaldt datadate period timeperiod yyyymmdd yyyymm unix epoch datum stichtag handelstag
        fecha data dato päivä päivämäärä pvm tarih tanggal ngày kuupäev дата ημερομηνία תאריך تاريخ
        التاريخ วันที่ 日期 日付 年月日 交易日 基準日 날짜 일자 기준일""",
    "time": "time ts zeit uhrzeit heure hora ora czas tijd tid время 时间 時間 時刻 日時 시간",
    "year": "year yr jahr année año ano anno rok год 年",
    "month": "month monat mois mes mese miesiąc месяц 月",
    "day": "day tag jour día giorno dzień день 日",
    "id": "permno",
    "symbol": """symbol symbols sym ticker tickers tic ric secid tscode tckrsymb codneg símbolo symbole
        simbolo kürzel тикер 股票代码 证券代码 基金代码 代码 代號 代碼 銘柄コード コード 종목코드 티커""",
    "code": """code isin cusip sedol wkn figi gvkey id seriesid identifier security instrument asset
        stock código codice kod код ativo papel pair""",
    "name": """name company fund coin nom nombre nome nazwa naam wertpapier bezeichnung название 名称
        名稱 銘柄名 銘柄 종목명""",
    "adjusted": """adj adjusted adjust totalreturnindex totalreturnsindex totreturnindex totreturnind tri reinvested
        bereinigt bereinigter angepasst angepasster ajusté ajustée ajustado ajustada aj aggiustata
        aggiustato rettificata rettificato aangepast aangepaste justerad skorygowany düzeltilmiş скорр
        скорректированная điềuchỉnh 复权 復權 調整後 調整済 調整 调整后 经调整 經調整 再投資 수정""",
    "close": """close closep closing cls clspric clsprc prccd schluss schlusskurs schlusspreis tagesschluss
        clôture clot fermeture cierre fechamento fecho chiusura slot slotkoers sluiting slutkurs stängning
        stängningskurs sluttkurs lukkekurs päätös päätöskurssi zamknięcie zamknięcia závěr závěrečná záró
        záróár închidere kapanış penutupan đóngcửa закрытие закрытия закриття κλείσιμο נעילה סגירה إغلاق
        الإغلاق ราคาปิด 收盘 收盤 收市 終値 引値 종가""",
    "settlement": """settle settlement nav navps netassetvalue nettoinventarwert rücknahmepreis
        anteilswert anteilspreis liquidative liquidativo vl vni cota quota 单位净值 净值 淨值 基準価額
        基準価格 기준가""",
    "last": """last latest ltp lasttraded lasttrade letzter zuletzt dernier último última ultimo laatste
        senaste senast siste seneste sidste viimeisin ostatnio ostatni şimdi son terakhir lầncuối
        последняя посл τελευταία אחרון آخر اخر ล่าสุด 最新 현재가""",
    "price": """price prices obsvalue px prc dlyprc quote kurs preis cours prix precio preço cotação cotización
        prezzo koers prijs pris kurssi hinta cena árfolyam fiyat harga giá цена курс τιμή שער سعر السعر
        ราคา 价格 價格 価格 株価 가격 주가""",
    "raw": "unadjusted unadj raw 不复权 未复权",
    "value": """value values val level index wert stand valeur valor valore waarde wartość
        значение 指数 指數 지수""",
    "return": """return returns ret rets retx dlyret mthret logret ror rateofreturn rtn performance perf
        rendite rendement rendimiento rendimento rentabilidad rentabilidade retorno avkastning afkast tuotto
        zwrot zwrotu getiri доходность 收益率 日增长率 回报 報酬率 リターン 収益率 수익률""",
    "change": """change chg chng var variation variación variação variazione veränderung änderung diff
        difference verschil zmiana fark perubahan изм изменение 涨跌 漲跌 涨幅 前日比 騰落 変化 전일비
        대비 등락 변동""",
    "previous": """previous prev pre prior yesterday ycp ldcp lag vortag vortages vortagesschluss veille précédent
        précédente anterior precedente vorige poprzedni önceki пред предыдущее предыдущая 前收 昨收 前結
        前结 前日 전일""",
    "open": """open openp opening opn eröffnung eröffnungskurs erster ouverture ouv apertura abertura otwarcie
        otwarcia açılış pembukaan откр открытие открытия 开盘 開盤 开市 始値 시가""",
    "extreme": """high low max min highest lowest maximum minimum hoch tief höchstkurs tiefstkurs
        tageshoch tagestief haut bas máximo mínimo máxima mínima massimo hoog laag högsta lägsta
        najwyższy najniższy maksymalny minimalny yüksek düşük tertinggi terendah макс мин максимум
        минимум 最高 最低 高値 安値 고가 저가""",
    "volume": """volume vol volumen volumi volym wolumen stück stücke hacim hac объем sharestraded
        tradedquantity 成交量 交易量 成交股數 出来高 売買高 거래량""",
    "dividend": """dividend dividends div divs divamt divcash dividende dividendo dividendos dywidenda
        exdividend exdividends exdiv distribution distributions payout payouts distribución distribuzione
        ausschüttung ausschüttungen utdelning uitkering 派息 дивиденды 分红 股息 配当 分配金 배당""",
    "split": "split splits splitfactor splitratio splitcoefficient aktiensplit 分割",
    "other": """bid ask offer average avg vwap wap cap marketcap marketvalue tradedvalue turnover trades
        outstanding interest openint factor ratio flag flags status gains cumulative cum ytd sma ema
        umsatz geld brief ausgabepreis medio moyen 成交额 成交金额 成交金額 市值 换手 累计 因子 均价
        純資産 거래대금""",
    "filler": """of the per share unit in at on de del di du da do la le daily weekly monthly simple log
        net total pct percent percentage official mid amount usd eur gbp gbx jpy chf cad aud cny rmb hkd
        inr krw brl rub sek nok dkk pln zar usdt rs 价 價 元 円 値 值 额 幅 率 后 前 原""",
}

TOTALS = """total totals subtotal sum average mean median min max minimum maximum highest lowest count
    summe gesamt mittelwert durchschnitt moyenne promedio media totale итого 合计 合計 平均 합계"""

MONTHS = (
    """january januar jänner janvier enero janeiro gennaio januari tammikuuta styczeń stycznia leden
        ledna ocak январь января січня ianuarie""",
    """february februar février febrero fevereiro febbraio februari helmikuuta luty lutego únor února
        şubat февраль февраля лютого""",
    """march märz maerz mrz mars marzo março maart mrt marts maaliskuuta marzec marca březen března mart
        maret март марта березня""",
    "april avril abril aprile huhtikuuta kwiecień kwietnia duben dubna nisan апрель апреля квітня",
    "may mai mayo maio maggio mei maj maja toukokuuta květen května mayıs май мая травня",
    "june juni juin junio junho giugno kesäkuuta czerwiec czerwca červen června haziran июнь июня червня",
    """july juli juillet julio julho luglio heinäkuuta lipiec lipca červenec července temmuz июль июля
        липня""",
    """august août agosto augustus augusti agustus elokuuta sierpień sierpnia srpen srpna ağustos август
        августа серпня""",
    """september septembre septiembre setiembre setembro settembre syyskuuta wrzesień września září eylül
        сентябрь сентября вересня""",
    """october oktober octobre octubre outubro ottobre lokakuuta październik października říjen října
        ekim октябрь октября жовтня""",
    """november novembre noviembre novembro marraskuuta listopad listopada listopadu kasım ноябрь ноября
        листопада""",
    """december dezember décembre diciembre dezembro dicembre desember joulukuuta grudzień grudnia
        prosinec prosince aralık декабрь декабря грудня""",
)

BESIDE_DATES = """monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur
    thurs fri sat sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so
    lundi mardi mercredi jeudi vendredi samedi dimanche lun mer jeu ven sam dim lunes martes miércoles
    jueves viernes sábado domingo mié jue vie sáb dom lunedì martedì mercoledì giovedì venerdì sabato
    domenica gio segunda terça quarta quinta sexta feira seg ter qua qui sex пн вт ср чт пт сб вс de del
    of st nd rd th er г года r"""
