# Five-year Pohar Perme survival by site and sex, standardised for age. Usage: Rscript net_survival.R PACKAGE DATA POPULATION
suppressMessages(library(data.table))

arguments <- commandArgs(TRUE)
data <- fread(arguments[2], select = c("site", "sex", "age", "diagnosed", "days", "dead"))
population <- fread(arguments[3])
weights <- c(0.07, 0.12, 0.23, 0.29, 0.29)
data[, `:=`(band = cut(age, c(15, 45, 55, 65, 75, Inf), right = FALSE), diagnosed = as.Date(diagnosed))]
data[days > 1827, `:=`(days = 1827L, dead = 0L)]

if (arguments[1] == "popEpi") {
  suppressMessages({ library(popEpi); library(Epi) })
  data[, start := get.yrs(diagnosed, year.length = "actual")]
  lexis <- Lexis(
    entry = list(fot = 0, per = start, age = at_start), duration = days / 365.25, exit.status = dead, entry.status = 0L,
    data = data[, .(site, sex, band, start, at_start = age, days, dead)], notes = FALSE
  )
  table <- survtab(
    fot ~ site + sex + adjust(band), lexis, breaks = list(fot = seq(0, 5, 1 / 12)), weights = weights,
    pophaz = population[, .(sex, per = year, age, haz = rate)], relsurv.method = "pp"
  )
  answers <- as.data.table(table)[abs(Tstop - 5) < 1e-9, setNames(r.pp.as, paste(site, sex))]
} else {
  suppressMessages(library(relsurv))
  survives <- function(of) matrix(exp(-population[sex == of][order(year, age), rate]), 110)
  rates <- transrate(survives(1), survives(2), yearlim = range(population$year))
  data[, `:=`(age = age * 365.241, year = diagnosed)]
  five_years <- function(rows) summary(rs.surv(Surv(days, dead) ~ 1, rows, rates, add.times = 1826), times = 1826)$surv
  bands <- data[, .(net = five_years(cbind(.SD, sex = sex))), by = .(site, sex, band)]
  answers <- bands[, .(net = sum(weights[band] * net)), by = .(site, sex)][, setNames(net, paste(site, sex))]
}
cat(jsonlite::toJSON(as.list(answers), auto_unbox = TRUE, digits = 15))
