# The jobs of adjusted.py. Usage: Rscript adjusted.R propensity|plain_errors|fine_gray DATA
suppressMessages({ library(survival); library(data.table) })

arguments <- commandArgs(TRUE)
data <- fread(arguments[2], select = c("days", "dead", "cause", "age", "sex", "stage", "site", "region"))
data[, treated := as.integer(region + stage + age / 10 > 17)]
data[, `:=`(stage = factor(stage), site = factor(site))]

if (arguments[1] != "fine_gray") {
  p <- fitted(glm(treated ~ age + sex + stage + site, binomial, data))
  data[, weight := ifelse(treated == 1, mean(treated) / p, (1 - mean(treated)) / (1 - p))]
  model <- coxph(Surv(days, dead) ~ treated, data, weights = weight, robust = TRUE)
  # Robust errors of the curves cost R a pass over the rows for each time, and `plain_errors` spares it them.
  curves <- survfit(Surv(days, dead) ~ treated, data, weights = weight, robust = arguments[1] == "propensity")
  answers <- c(coef(model), setNames(summary(curves, times = 1826)$surv, 0:1))
} else {
  answers <- cmprsk::crr(data$days, data$cause, model.matrix(~ age + sex + stage + site, data)[, -1], gtol = 1e-10)$coef
  names(answers) <- sub("([0-9]+)$", "_\\1", names(answers))
}
cat(jsonlite::toJSON(as.list(answers), auto_unbox = TRUE, digits = 15))
