package iolist

import (
	"slices"
	"strings"
	"unicode"

	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/internal/text/pattern"
)

// A meaning is what a column of a register list may hold, judged by its title alone.
type meaning struct {
	key  string
	rank rank
}

// A rank orders the columns that may hold the same thing.
type rank int

const (
	byTitle     rank = iota // the whole title is a known one
	byLastWord              // as "name" in "Sensor name"
	byCellsOnly             // the title allows it, as "Size" allows a type, and the cells must show it
)

// titles holds what lists call each column, as [simplify] leaves it. The words
// under likely say so; those under possible are also used for other things.
var titles = []struct{ key, likely, possible string }{
	{keyAddress, `address addr register reg registeraddress registernumber registerno modbusaddress modbusregister startaddress
		adresse registeradresse modbusadresse addresses adr registers regaddr regaddress registeraddr startregister registernummer
		registernr registre registro registr rejestr adres adresa adress indirizzo dirección direccion endereço endereco osoite
		адрес регистр адресрегистра 地址 寄存器 寄存器地址 起始地址 アドレス 주소 holdingregister inputregister holdingregisters inputregisters`,
		"offset id index registerid registeroffset addressoffset hex dec decimal start"},
	{keyName, `name parameter parametername registername signal signalname variable point pointname bezeichnung title label
		variablename datapoint datenpunkt designation désignation attribute identifier symbol measurement measurand item param
		nom nombre nome naam namn navn nimi nazwa název nazev titel messwert messgröße paramètre parámetro parametro parâmetro parametr
		имя название наименование параметр 名称 参数 参数名称 变量名 信号名称 寄存器名称 名前 項目 이름`,
		"register reg function funktion quantity key field value content id"},
	{keyTag, "tag tagname", ""},
	{keyDescription, `description comment comments remark remarks note notes beschreibung kommentar bemerkung desc info meaning
		definition explanation bedeutung descripción descripcion descrizione descrição descricao omschrijving beschrijving beskrivning
		beskrivelse kuvaus opis popis commentaire описание примечание 描述 说明 备注 含义 説明 설명`, "function funktion information"},
	{keyType, `type datatype format dataformat typ datentyp dtype valuetype variabletype vartype datenformat formato tipo tipodedato
		tipodedatos tipodato tipodidato tipodedado tipodedados typededonnées typededonnée datatyp gegevenstype typdanych tyyppi
		тип типданных формат 类型 数据类型 数据格式 データ型`, "size sizeofvariable modbusregister registertype encoding length representation"},
	{keyTable, `table registertype function functioncode fc area registertyp funktionscode regtype modbustype objecttype functioncodes
		func fcode readfunction readfc funktion fonction codefonction función funcion funzione função tabelle функция кодфункции 功能码 寄存器类型`,
		"type typ tipo kind bank space block"},
	{keyDirection, `direction access rw readwrite accesstype zugriff writeread wr rorw rwaccess accessmode permission permissions
		clientaccess rdwr readorwrite zugriffsart lesenschreiben accès acces acceso accesso acesso toegang dostęp доступ 读写 读写属性 访问`,
		"type typ mode op operation attribute property 属性"},
	{keyWritable, "writable writeable schreibbar beschreibbar settable", "write"},
	{keyReadOnly, "readonly", ""},
	{keyCount, `count registercount numberofregisters noofregisters numregisters nregs
		numberofcontiguousregisters numberofwords noofwords words wordcount bytes anzahl anzahlregister
		länge longueur taille longitud lunghezza tamanho длина 长度 寄存器个数 寄存器数量`, "size length len quantity qty registers regs größe 数量"},
	{keyEnd, "endaddress addrend addressend endregister registerend endadresse", "end"},
	{keyBit, "bit bits bitnumber bitno bitposition bitoffset bitindex бит 位", ""},
	{keyScale, `scale scaling factor scalefactor scalingfactor faktor skalierung skalierungsfaktor gain coefficient coeff ratio
		conversion conversionfactor sf facteur échelle echelle escala fator fattore scala schaal skala kerroin współczynnik
		коэффициент масштаб 系数 倍率 比例 增益 比例因子 缩放`, ""},
	{keyMultiplier, `multiplier resolution multiplicator multiplikator multiplicationfactor multiply auflösung résolution resolución
		risoluzione multiplicateur multiplicador moltiplicatore mnożnik множитель unitvalue 分辨率`, "res resol"},
	{keyDivisor, "divisor divider teiler divisionfactor divideby divisionsfaktor diviseur divisore deler dzielnik делитель 除数", ""},
	{keyDecimals, "", "format dataformat datenformat"},
	{keyRawLow, "rawlow rawlo rawmin rawzero", ""},
	{keyRawHigh, "rawhigh rawhi rawmax rawfull", ""},
	{keyScaledLow, "scaledlow scaledlo scaledmin englow engmin engzero eulow eumin", ""},
	{keyScaledHigh, "scaledhigh scaledhi scaledmax enghigh engmax engfull euhigh eumax", ""},
	{keyOffset, "offset", ""},
	{keyUnit, `unit units engineeringunit engineeringunits einheit uom unitofmeasurement unitofmeasure engunit engunits maßeinheit unité
		unite unidad unidades unità unita unidade eenheid enhet enhed yksikkö jednostka jednotka единица единицы едизм единицаизмерения 单位 単位 단위`, ""},
	{keyOrder, "order byteorder wordorder endian endianness endianess bytereihenfolge 字节序", ""},
	{keyRaw, "raw", ""},
	{keyPoll, "poll", ""},
	{keyStop, "stopvalue", ""},
	{keyFrom, "from", ""},
}

const (
	// qualifiers add to a title without changing what its column holds: "Address hex", "description_en".
	qualifiers = "modbus mb hex hexadecimal dec decimal dez dezimal pdu start starting first 0 1 zero one based base en de fr english spec no nr number"
	// otherSubjects turn a title to something that is not the register: "Slave address", "Group name".
	otherSubjects = "slave device station unit ip server group category file end last min max full raw power bacnet can knx"
	// lastWords are the keys that the last word of a title can give.
	lastWords = keyAddress + " " + keyName + " " + keyDescription + " " + keyUnit + " " + keyScale + " " + keyMultiplier + " " + keyDivisor
)

var wordStart = pattern.Lazy(`(\p{Ll})(\p{Lu})`)

// wordsOf splits "RegisterAddress_HEX" into register, address and hex.
func wordsOf(text string) []string {
	return strings.FieldsFunc(iec.Fold(wordStart().ReplaceAllString(text, "$1 $2")), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
	})
}

// longestTitle keeps the sentences of a list from being searched for titles.
const longestTitle = 200

// meaningsOf returns what a column with this title may hold.
func meaningsOf(title string) (meanings []meaning) {
	if len(title) > longestTitle {
		return nil
	}
	words := wordsOf(remark().ReplaceAllString(title, ""))
	whole := strings.Join(words, "")
	words = slices.DeleteFunc(words, func(w string) bool { return among(w, qualifiers) })
	core := strings.Join(words, "")
	for _, t := range titles {
		switch {
		case among(whole, t.likely):
			meanings = append(meanings, meaning{t.key, byTitle})
		case among(whole, t.possible):
			meanings = append(meanings, meaning{t.key, byCellsOnly})
		case among(core, t.likely):
			meanings = append(meanings, meaning{t.key, byLastWord})
		case among(core, t.possible):
			meanings = append(meanings, meaning{t.key, byCellsOnly})
		}
	}
	if meanings != nil || len(words) < 2 || len(words) > 4 {
		return meanings
	}
	last := len(words) - 1
	if slices.ContainsFunc(words[:last], func(w string) bool { return among(w, otherSubjects) }) {
		return nil
	}
	for _, t := range titles {
		if among(t.key, lastWords) && among(words[last], t.likely) {
			meanings = append(meanings, meaning{t.key, byLastWord})
		}
	}
	return meanings
}

// countTitles returns how many cells of a row are titles of a register list, or 0
// if the row is no header: it must name the address, and something to call it by.
func countTitles(cells []string) (known int) {
	var address, possibleAddress, name bool
	for _, cell := range cells {
		meanings := meaningsOf(cell)
		known += min(len(meanings), 1)
		for _, m := range meanings {
			address = address || m.key == keyAddress && m.rank != byCellsOnly
			possibleAddress = possibleAddress || m.key == keyAddress
			name = name || among(m.key, nameKeys) && m.rank != byCellsOnly
		}
	}
	if address && name && known >= 2 || possibleAddress && (address || name) && known >= 3 {
		return known
	}
	return 0
}
