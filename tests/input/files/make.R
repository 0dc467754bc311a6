# Writes the synthetic SPSS, Stata and SAS files beside this script, with R's haven. Run it from this folder.
library(haven)

people <- data.frame(
  seen = as.Date(c("1959-12-31", "2010-03-31", NA, "2012-02-29")),
  admitted = as.POSIXct(c("2010-01-01 23:30:00", "2011-06-30 00:15:00", NA, "2012-02-29 12:00:00"), tz = "UTC"),
  months = c(1.5, 20.25, NA, 3),
  dead = c(1, 0, 1, 0),
  town = c("Århus", "007", "", "NA"),
  typed = c("31.01.2010", "01.02.2010", "", "unknown")
)
attr(people$months, "label") <- "Months of follow-up"
sexes <- c(Men = 1, Women = 2, `Not stated` = 9)

spss <- people
spss$sex <- labelled_spss(c(1, 2, 9, 2), sexes, na_values = 9, label = "Sex")
write_sav(spss, "people.sav")
write_sav(spss, "people.zsav", compress = "zsav")

stata <- people
stata$sex <- labelled(c(1, 2, tagged_na("a"), 2), sexes, label = "Sex")
attr(stata$seen, "format.stata") <- "%tdDD/NN/CCYY"
write_dta(stata, "people.dta")
write_dta(stata[names(stata) != "town"], "people_12.dta", version = 12)

sas <- people
sas$sex <- c(1, 2, NA, 2)
suppressWarnings(write_sas(sas, "people.sas7bdat"))
